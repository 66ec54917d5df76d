/* A program for QEMU's 32-bit ARM virt machine. test/lab/bare-program.ts chooses what it does. */
#define UART ((volatile unsigned *)0x09000000)

static volatile int zeroed;
static char text[] = TEXT;
__attribute__((used)) static const char padding[PADDING + 1] = {1};

static void print(const char *at) {
  for (; *at; at++) {
    while (UART[6] & 0x20) continue;
    *UART = *at;
  }
}

int run(int argc, char **argv) {
  if (zeroed) return 99;
  for (int index = 1; PRINTS_ARGUMENTS && index < argc; index++) {
    print("<");
    print(argv[index]);
    print(">");
  }
  do print(text);
  while (REPEATS);
  if (CRASHES) __builtin_trap();
  while (HANGS) __asm__("wfi");
  return CODE;
}

/* U-Boot calls it with a stack, and QEMU with none. */
__asm__(".section .text.start\n.arm\n.global _start\n_start:\n"
        "cmp sp, #0\nmoveq sp, #0x48000000\nb run\n");
