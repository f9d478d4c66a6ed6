/* Arm's MPS2 AN505, a Cortex-M33, which stays in the secure state that it starts in. QEMU runs one
 * instruction a nanosecond, so its 20 MHz timer ticks every 50. */

#include "board.h"

#define TIMER(offset) (*(volatile uint32_t *)(0x50000000 + (offset)))
enum { CONTROL = 0x0, VALUE = 0x4, RELOAD = 0x8 };

void board_init(void) {
    TIMER(RELOAD) = TIMER(VALUE) = UINT32_MAX;
    TIMER(CONTROL) = 1;
}

uint64_t board_instructions(void) { return (uint64_t)(UINT32_MAX - TIMER(VALUE)) * 50; }
