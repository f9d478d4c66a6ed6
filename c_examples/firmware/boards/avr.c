/* The ATmega328P of an Arduino Uno, with avr-libc's start-up code. The console is its serial port,
 * and its timer counts cycles, not instructions. */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdlib.h>

#include "board.h"

/* From the linker: the first byte after the variables. */
extern uint8_t __heap_start[];

enum { PAINT = 0xC5 };

static volatile uint16_t wraps;
/* The lowest mark so far, which repainting would lose. */
static uintptr_t deepest = RAMEND;

ISR(TIMER1_OVF_vect) { wraps++; }

void board_print(const char *text) {
    for (; *text; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)*text;
    }
}

/* simavr ends when the chip sleeps with its interrupts off. It has no exit code: print that. */
void board_exit(int code) {
    print_count("exit", (unsigned)code);
    cli();
    for (;;) sleep_mode();
}

uint64_t board_instructions(void) {
    uint16_t high, low;
    do {
        high = wraps;
        low = TCNT1;
    } while (high != wraps);
    return (uint32_t)high << 16 | low;
}

uintptr_t board_stack_mark(void) {
    const volatile uint8_t *byte = __heap_start;
    while (*byte == PAINT) byte++;
    if (byte == __heap_start) {
        board_print("the stack overflowed\n");
        board_exit(2);
    }
    if ((uintptr_t)byte < deepest) deepest = (uintptr_t)byte;
    return (uintptr_t)byte;
}

static void paint(void) {
    for (volatile uint8_t *byte = __heap_start; (uintptr_t)byte < SP;) *byte++ = PAINT;
}

void board_paint_stack(void) {
    board_stack_mark();
    paint();
}

__attribute__((constructor)) void board_init(void) {
    UCSR0B = _BV(TXEN0);
    TIMSK1 = _BV(TOIE1);
    TCCR1B = _BV(CS10);
    paint();
    sei();
}

/* The start-up code comes here when `main` returns. */
void exit(int code) {
    board_stack_mark();
    print_count("program.stack", RAMEND + 1 - deepest);
    for (;;) board_exit(code);
}
