# A multiboot kernel. On the first serial port it prints its command line, and each module's
# command line and content. Then it switches QEMU off.
        .set MAGIC, 0x1badb002
        .set COM1, 0x3f8
        .set ACPI_CONTROL, 0x604

        .text
        .long MAGIC, 0, -MAGIC

        .globl _start
_start: mov $stack_top, %esp
        cld
        mov $kernel, %esi
        call print
        mov 16(%ebx), %esi
        call print
        mov 20(%ebx), %ebp              # the number of modules
        mov 24(%ebx), %edi

next:   test %ebp, %ebp
        jz finish
        mov $module, %esi
        call print
        mov 8(%edi), %esi
        call print
        mov $holds, %esi
        call print
        mov (%edi), %esi
1:      cmp 4(%edi), %esi
        je 2f
        lodsb
        call put
        jmp 1b
2:      add $16, %edi
        dec %ebp
        jmp next

finish: mov $done, %esi
        call print
        mov $ACPI_CONTROL, %dx
        mov $0x2000, %ax
        out %ax, %dx
1:      hlt
        jmp 1b

print:  lodsb
        test %al, %al
        jz 1f
        call put
        jmp print
1:      ret

put:    mov %al, %cl
        mov $COM1 + 5, %dx
1:      in %dx, %al
        test $0x20, %al                 # ready to send?
        jz 1b
        mov $COM1, %dx
        mov %cl, %al
        out %al, %dx
        ret

kernel: .asciz "\nkernel ["
module: .asciz "]\nmodule ["
holds:  .asciz "] holds ["
done:   .asciz "]\nkernel done\n"

        .bss
        .space 256
stack_top:
