/* Numbers on the console, and the probe. */

#include <float.h>

#include "board.h"

static void print_digits(uint64_t number) {
    char text[21], *at = text + sizeof text;
    *--at = '\0';
    do *--at = (char)('0' + number % 10);
    while (number /= 10);
    board_print(at);
}

/* About seven digits, as an integer and a power of ten. */
static void print_float(float value) {
    if (value < 0) {
        board_print("-");
        value = -value;
    }
    if (!(value <= FLT_MAX)) {
        board_print("nan");
        return;
    }
    int exponent = 0;
    for (; value >= 1e9f; exponent += 3) value /= 1e3f;
    for (; value > 0 && value < 1e3f; exponent -= 6) value *= 1e6f;
    for (; value > 0 && value < 1e8f; exponent--) value *= 10;
    print_digits((uint32_t)value);
    board_print(exponent < 0 ? "e-" : "e");
    print_digits((uint32_t)(exponent < 0 ? -exponent : exponent));
}

void print_count(const char *name, uint64_t count) {
    board_print(name);
    board_print(" ");
    print_digits(count);
    board_print("\n");
}

void print_values(const char *name, const float *values, size_t count) {
    board_print(name);
    for (size_t i = 0; i < count; i++) {
        board_print(" ");
        print_float(values[i]);
    }
    board_print("\n");
}

void require(nmfvar_status status) {
    if (status == NMFVAR_OK) return;
    print_count("refused", (uint32_t)status);
    board_exit(1);
}

static uint64_t began;

void probe_begin(void) {
    board_paint_stack();
    began = board_instructions();
}

void probe_end(const char *name) {
    uint64_t instructions = board_instructions() - began;
    uintptr_t mark = board_stack_mark();
    /* Where the caller's frame ends, and so where those of the probed calls began. */
    uintptr_t top = (uintptr_t)__builtin_dwarf_cfa();
    board_print(name);
    print_count(".instructions", instructions);
    board_print(name);
    print_count(".stack", mark < top ? top - mark : 0);
}
