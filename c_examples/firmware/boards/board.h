/* What the example firmware needs of a board: a console, an instruction counter and a stack probe.
 * Nothing here uses a heap, stdio or a double. */

#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

#include "nmfvar.h"

/* report.c builds these on the calls below. Each prints one line: a name, then numbers. */
void print_count(const char *name, uint64_t count);
void print_values(const char *name, const float *values, size_t count);
/* Ends the program unless `status` is NMFVAR_OK. It prints the number and not
 * nmfvar_status_message, whose texts would take more flash than a forecast. */
void require(nmfvar_status status);
/* Prints the instructions and the peak stack of the code between the two calls. */
void probe_begin(void);
void probe_end(const char *name);

/* Each board has these. */
void board_print(const char *text);
void board_exit(int code);
/* Instructions since reset, when QEMU runs with -icount shift=0. */
uint64_t board_instructions(void);
/* Fills the free stack with a pattern. */
void board_paint_stack(void);
/* The lowest stack address that has been written since. */
uintptr_t board_stack_mark(void);

/* For the bare boards: start.c calls the first two, and their reset code calls the third. */
void board_init(void);
void board_semihost(uintptr_t operation, const void *argument);
void start(void);

#endif
