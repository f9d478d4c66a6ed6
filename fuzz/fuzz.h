/* What the fuzz targets share. A target defines `fuzz`, which makes the harness's checks on one
 * input. With -DLIBFUZZER, libFuzzer supplies the inputs. Otherwise `main` below does:
 *
 *     [FIRST=0] [RUNS=1000] target [SEED_FILE...]
 *
 * Each run mutates a seed, or is random bytes if there are none. Its input depends only on its
 * number, so FIRST=n RUNS=1 repeats a failure. TRACE=1 prints each call's status.
 */

#ifndef FUZZ_H
#define FUZZ_H

#define _POSIX_C_SOURCE 200809L

#include <signal.h>
#include <unistd.h>

#include "../tests/c/harness.h"

static void fuzz(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    harness.test = "fuzz";
    fuzz(bytes, size);
    release_buffers();
#ifdef LIBFUZZER
    if (harness.test_failed) {
        fflush(stdout);
        abort();
    }
#endif
    return 0;
}

#ifndef LIBFUZZER

enum { MOST_BYTES = 4096, RANDOM_BYTES = 512, SECONDS_A_RUN = 20, MOST_FAILURES = 10 };

static char how_to_repeat[64];
static char **seed_files;
static size_t n_seeds;

static void die(int signal_number) {
    (void)!write(STDOUT_FILENO, how_to_repeat, strlen(how_to_repeat));
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static size_t read_seed(const char *path, uint8_t *bytes) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    size_t size = fread(bytes, 1, MOST_BYTES / 2, file);
    fclose(file);
    return size;
}

static size_t mutate(uint8_t *bytes, size_t size, uint64_t *random) {
    static const char edges[] = "\0\1\2\x7F\x80\xFF\n\r\t\",;.-e0 ";
    size_t at = random_bits(random) % size, from = random_bits(random) % size;
    size_t span = 1 + random_bits(random) % 24;
    switch (random_bits(random) % 8) {
        case 0: bytes[at] ^= (uint8_t)(1 << from % 8); return size;
        case 1: bytes[at] = (uint8_t)random_bits(random); return size;
        case 2: bytes[at] = bytes[from]; return size;
        case 3: return at;
        case 4:
            if (span > size - at) span = size - at;
            memmove(bytes + at, bytes + at + span, size - at - span);
            return size - span;
        case 5:
            if (span > size - from) span = size - from;
            memmove(bytes + at + span, bytes + at, size - at);
            memmove(bytes + at, bytes + from, span);
            return size + span;
        default: bytes[at] = (uint8_t)edges[random_bits(random) % (sizeof edges - 1)]; return size;
    }
}

static unsigned long setting(const char *name, unsigned long otherwise) {
    const char *text = getenv(name);
    return text && *text ? strtoul(text, NULL, 10) : otherwise;
}

static void every_run_passes(void) {
    static uint8_t bytes[MOST_BYTES];
    unsigned long first = setting("FIRST", 0), runs = setting("RUNS", 1000), failures = 0;
    for (unsigned long run = first; run - first < runs && failures < MOST_FAILURES; run++) {
        uint64_t random = run;
        size_t size = n_seeds ? read_seed(seed_files[run % n_seeds], bytes) : RANDOM_BYTES;
        if (n_seeds == 0)
            for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)random_bits(&random);
        else
            for (uint64_t edits = random_bits(&random) % 5; edits > 0 && size > 0; edits--)
                size = mutate(bytes, size, &random);

        snprintf(how_to_repeat, sizeof how_to_repeat, "    repeat with FIRST=%lu RUNS=1\n", run);
        alarm(SECONDS_A_RUN);
        harness.test_failed = false;
        LLVMFuzzerTestOneInput(new_copy(bytes, size), size);
        if (harness.test_failed) fputs(how_to_repeat, stdout);
        failures += harness.test_failed;
    }
    alarm(0);
    harness.test_failed = failures > 0;
}

int main(int count, char **arguments) {
    static const int fatal[] = {SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGSEGV};
    for (size_t i = 0; i < COUNT(fatal); i++) signal(fatal[i], die);
    setvbuf(stdout, NULL, _IOLBF, 0);
    seed_files = arguments + 1;
    n_seeds = (size_t)count - 1;
    RUN(every_run_passes);
    return finish();
}

#endif
#endif
