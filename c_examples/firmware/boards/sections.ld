/* Code and constants in flash, variables at the bottom of RAM, and the stack at its top.
 * There is no heap. Each board's script gives FLASH, RAM and STACK_BYTES and includes this one. */

ENTRY(reset)

SECTIONS
{
    .text : { KEEP(*(.boot)) *(.text .text.*) } > FLASH
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(8); } > FLASH
    .data : ALIGN(8) {
        data_start = .;
        *(.data .data.* .sdata .sdata.*)
        . = ALIGN(4);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM

    stack_top = ORIGIN(RAM) + LENGTH(RAM);
    stack_limit = stack_top - STACK_BYTES;
    ASSERT(bss_end <= stack_limit, "the variables leave no room for the stack")

    /* Nothing unwinds. */
    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.* .eh_frame) }
}
