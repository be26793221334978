@ The vector table of a Cortex-M4. It turns the floating-point unit on, and leaves the rest to the C library.
  .syntax unified
  .thumb
  .section .vectors, "a"
  .global vectors
vectors:
  .word 0x20400000
  .word reset

  .text
  .thumb_func
reset:
  ldr r0, =0xE000ED88  @ CPACR
  mov r1, #0x00F00000
  str r1, [r0]
  dsb
  isb
  b _start
