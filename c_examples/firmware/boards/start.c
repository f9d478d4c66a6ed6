/* Start-up, the console and the stack probe of every bare board. */

#include "board.h"

/* From sections.ld. */
extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_limit[], stack_top[];

int main(void);

#define PAINT UINT32_C(0xC5AC57AC)
enum { SYS_WRITE0 = 0x04, SYS_EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };

/* The lowest mark so far, which repainting would lose. */
static uintptr_t deepest = UINTPTR_MAX;

void board_print(const char *text) { board_semihost(SYS_WRITE0, text); }

void board_exit(int code) {
    const uint32_t reason[] = {APPLICATION_EXIT, (uint32_t)code};
    for (;;) board_semihost(SYS_EXIT_EXTENDED, reason);
}

uintptr_t board_stack_mark(void) {
    const volatile uint32_t *word = stack_limit;
    while (*word == PAINT) word++;
    if (word == stack_limit) {
        board_print("the stack overflowed\n");
        board_exit(2);
    }
    if ((uintptr_t)word < deepest) deepest = (uintptr_t)word;
    return (uintptr_t)word;
}

static void paint(void) {
    volatile uint32_t *word = stack_limit;
    /* Stops short of this function's own frame. */
    while ((uintptr_t)word < (uintptr_t)__builtin_dwarf_cfa() - 32) *word++ = PAINT;
}

void board_paint_stack(void) {
    board_stack_mark();
    paint();
}

void start(void) {
    const uint32_t *from = data_image;
    for (uint32_t *word = data_start; word != data_end; word++) *word = *from++;
    for (uint32_t *word = bss_start; word != bss_end; word++) *word = 0;
    board_init();
    paint();
    int code = main();
    board_stack_mark();
    print_count("program.stack", (uintptr_t)stack_top - deepest);
    board_exit(code);
}
