/* Gives a standalone forecaster the rows that emit.c kept back, prints its forecast, and measures a
 * push and a one-step forecast. The forecaster is compiled by itself, so it is not inlined. */

#include <math.h>

#include "board.h"

#define model_DECLARATIONS_ONLY
#include "model.c"

#ifdef __AVR__
#include <avr/pgmspace.h>
#define FLASH PROGMEM
#define READ(entry) pgm_read_float(&(entry))
#define REPEATS 4
#else
#define FLASH
#define READ(entry) (entry)
/* The timer counts in steps of up to 62.5 instructions. */
#define REPEATS 100
#endif

#include "samples.h"

#if AUTOMATIC || !RESUMES
#define PUSH model_push
#else
#define PUSH model_push_with_gaps
#endif

static model_state state;
static float sample[model_N_VARS], out[1 + 2 * AUTOMATIC][HORIZON * model_N_VARS];

static void expect(model_status status, model_status expected) {
    if (status == expected) return;
    print_count("status", status);
    board_exit(1);
}

static void load(size_t row) {
    for (size_t var = 0; var < model_N_VARS; var++)
        sample[var] = READ(samples[row * model_N_VARS + var]);
}

int main(void) {
    model_init(&state);
    expect(model_forecast(&state, 1, out[0]), model_NOT_READY);
#if RESUMES
    model_resume(&state);
#endif
    for (size_t row = 0; row < N_SAMPLES; row++) {
        load(row);
        expect(PUSH(&state, sample), model_OK);
        sample[row % model_N_VARS] = INFINITY;
        expect(PUSH(&state, sample), model_BAD_SAMPLE);
    }
#if AUTOMATIC
    expect(model_intervals(&state, HORIZON, LEVEL, out[0], out[1], out[2]), model_OK);
    print_values("lower", out[1], HORIZON * model_N_VARS);
    print_values("upper", out[2], HORIZON * model_N_VARS);
#endif
    expect(model_forecast(&state, HORIZON, out[0]), model_OK);
    print_values("forecast", out[0], HORIZON * model_N_VARS);

    load(0);
    unsigned refusals = 0;
    probe_begin();
    for (int i = 0; i < REPEATS; i++) {
        refusals |= model_push(&state, sample);
        refusals |= model_forecast(&state, 1, out[0]);
    }
    probe_end("step");
    print_count("repeats", REPEATS);
    print_count("state", sizeof state);
    return refusals != 0;
}
