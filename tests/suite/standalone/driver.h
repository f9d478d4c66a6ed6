/* Drives one emitted forecaster from standard input. It is included once for each, after its
 * declarations, with NAME(suffix) defined, and AUTOMATIC and RESUMES as 0 or 1.
 *
 * A command is a letter and numbers. Each is answered by a line: the status, then any outputs.
 * Every buffer has its exact size, so that a sanitizer sees any access past it. */

#ifndef DRIVER_H
#define DRIVER_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s\n", what);
    exit(1);
}

static double number(void) {
    char word[64];
    require(scanf("%63s", word) == 1, "the input ended");
    return strtod(word, NULL);
}

#endif

#if NAME(N_COVARIATES) > 0
#define KNOWN , known
#else
#define KNOWN
#endif

static NAME(real) * NAME(read_values)(size_t count) {
    NAME(real) *values = (NAME(real) *)malloc(count > 0 ? count * sizeof *values : 1);
    for (size_t at = 0; at < count; at++) values[at] = (NAME(real))number();
    return values;
}

static void NAME(drive_push)(NAME(state) * state, char command) {
    NAME(state) *before = (NAME(state) *)memcpy(malloc(sizeof *state), state, sizeof *state);
    NAME(real) *sample = NAME(read_values)(NAME(N_VARS));
    NAME(real) *known = NAME(read_values)(NAME(N_COVARIATES));
#if AUTOMATIC
    NAME(status) status = NAME(push)(state, sample KNOWN);
    (void)command;
#else
    NAME(status) status = (command == 'g' ? NAME(push_with_gaps) : NAME(push))(state, sample KNOWN);
#endif
    require(status == NAME(OK) || !memcmp(before, state, sizeof *state), "a refusal wrote");
    require(NAME(push)(state, NULL KNOWN) == NAME(BAD_ARGUMENT), "a null sample was taken");
    printf("%d", (int)status);
    free(before), free(sample), free(known);
}

static void NAME(drive_forecast)(const NAME(state) * state, char command) {
    NAME(state) *before = (NAME(state) *)memcpy(malloc(sizeof *state), state, sizeof *state);
    const size_t horizon = (size_t)number(), count = horizon * NAME(N_VARS);
    NAME(real) *known = NAME(read_values)(horizon * NAME(N_COVARIATES)), *out[3];
    for (size_t part = 0; part < 3; part++)
        out[part] = (NAME(real) *)calloc(count > 0 ? count : 1, sizeof(NAME(real)));
    NAME(status) status = NAME(OK);
    if (command == 'f') status = NAME(forecast)(state, horizon KNOWN, out[0]);
#if AUTOMATIC
    if (command == 'i')
        status =
            NAME(intervals)(state, horizon KNOWN, (NAME(real))number(), out[0], out[1], out[2]);
#endif
    require(!memcmp(before, state, sizeof *state), "a forecast changed the state");
    require(NAME(forecast)(NULL, horizon KNOWN, out[0]) == NAME(BAD_ARGUMENT), "a null state");
    printf("%d", (int)status);
    for (size_t part = 0; part < 3; part++) {
        for (size_t at = 0; at < count && (part == 0 || command == 'i'); at++)
            printf(" %.17g", (double)out[part][at]);
        free(out[part]);
    }
    free(before), free(known);
}

static void NAME(drive)(void) {
    NAME(state) *state = (NAME(state) *)memset(malloc(sizeof *state), 0x5a, sizeof *state);
    for (char command; scanf(" %c", &command) == 1 && command != '.'; puts("")) {
        if (command == 'p' || command == 'g') NAME(drive_push)(state, command);
        if (command == 'f' || command == 'i') NAME(drive_forecast)(state, command);
        if (command == 'z') NAME(init)(state), printf("0");
#if RESUMES
        if (command == 'r') NAME(resume)(state), printf("0");
#endif
    }
    free(state);
}

#undef KNOWN
#undef NAME
#undef AUTOMATIC
#undef RESUMES
