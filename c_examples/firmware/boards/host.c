/* The desktop as a board: it gives the results that the others must match, and measures nothing. */

#include <stdio.h>
#include <stdlib.h>

#include "board.h"

void board_print(const char *text) { fputs(text, stdout); }
void board_exit(int code) { exit(code); }
uint64_t board_instructions(void) { return 0; }
void board_paint_stack(void) {}
uintptr_t board_stack_mark(void) { return UINTPTR_MAX; }
