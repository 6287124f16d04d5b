/* Follows a board's memory.ld. */
ENTRY(reset)

feed_start = ORIGIN(RECORDING);
key_start = ORIGIN(KEY);
journal_start = ORIGIN(JOURNAL);
journal_pages = LENGTH(JOURNAL) / PAGE_BYTES;

SECTIONS {
  .text : {
    KEEP(*(.vectors))
    KEEP(*(.interrupts))
    *(.text .text.*)
    *(.rodata .rodata.* .srodata .srodata.*)
    /* After the constants, since an emulator runs the code near a breakpoint slowly. */
    *(.emulator)
    . = ALIGN(4);
  } > FLASH

  .ARM.exidx : { *(.ARM.exidx*) } > FLASH

  /* Lowest in RAM, so that an overflow faults, where nothing is mapped below, instead of overwriting data. */
  .stack (NOLOAD) : {
    stack_bottom = .;
    . += STACK_BYTES + (DEFINED(MORE_STACK_BYTES) ? MORE_STACK_BYTES : 0);
    stack_top = .;
  } > RAM

  .data : ALIGN(4) {
    data_start = .;
    *(.data .data.* .sdata .sdata.*)
    data_end = .;
  } > RAM AT > FLASH
  data_image = LOADADDR(.data);

  .bss (NOLOAD) : {
    bss_start = .;
    *(SORT_BY_ALIGNMENT(.bss*) .sbss .sbss.* COMMON)
    bss_end = .;
  } > RAM

  /* Empty unless the image is built for one unit. */
  .key : { KEEP(*(.key)) } > KEY
}
