/* Arm's MPS2 AN386, a Cortex-M4F. QEMU runs one instruction a nanosecond, so its 25 MHz timer
 * ticks every 40. */

#include "board.h"

#define TIMER(offset) (*(volatile uint32_t *)(0x40000000 + (offset)))
enum { CONTROL = 0x0, VALUE = 0x4, RELOAD = 0x8 };

void board_init(void) {
    TIMER(RELOAD) = TIMER(VALUE) = UINT32_MAX;
    TIMER(CONTROL) = 1;
}

uint64_t board_instructions(void) { return (uint64_t)(UINT32_MAX - TIMER(VALUE)) * 40; }
