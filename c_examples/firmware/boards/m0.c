/* The BBC micro:bit, a Cortex-M0. QEMU runs one instruction a nanosecond, so its 16 MHz timer ticks
 * every 62.5. */

#include "board.h"

#define TIMER(offset) (*(volatile uint32_t *)(0x40008000 + (offset)))
enum { START = 0x000, CAPTURE = 0x040, BIT_MODE = 0x508, PRESCALER = 0x510, CAPTURED = 0x540 };

void board_init(void) {
    TIMER(BIT_MODE) = 3; /* 32 bits */
    TIMER(PRESCALER) = 0;
    TIMER(START) = 1;
}

uint64_t board_instructions(void) {
    TIMER(CAPTURE) = 1;
    return (uint64_t)TIMER(CAPTURED) * 125 / 2;
}
