// Loads the firmware and runs it in step with the wall clock.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "board.h"

#include <simavr/avr_watchdog.h>
#include <simavr/sim_elf.h>

// The emulator runs for one slice, waits for the wall clock to get there too, and only then deals with the outside.
// So nothing that the firmware does shows before its time. After a lag the slices follow each other without a wait.
#define SLICE (FREQUENCY / 4000)

#define SUPPLY_MILLIVOLTS 5000
#define WDTCSR 0x60

static struct timespec started;
static cycles idle_cycles;

void fail(const char *what)
{
    fprintf(stderr, "the AVR emulator failed: %s\n", what);
    exit(1);
}

cycles wall_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t nanoseconds = (now.tv_sec - started.tv_sec) * 1000000000LL + (now.tv_nsec - started.tv_nsec);
    return nanoseconds * (FREQUENCY / 1000000) / 1000;
}

// find_module returns libsimavr's next peripheral of a kind, or its first if after is NULL.
avr_io_t *find_module(const avr_t *avr, const char *kind, avr_io_t *after)
{
    for (avr_io_t *module = after ? after->next : avr->io_port; module; module = module->next) {
        if (strcmp(module->kind, kind) == 0)
            return module;
    }
    fail("libsimavr's ATmega2560 lacks a peripheral");
}

// take_register replaces libsimavr's handlers of a register. Without a handler it is plain memory.
void take_register(avr_t *avr, avr_io_addr_t address, avr_io_read_t read, avr_io_write_t write, void *context)
{
    int index = AVR_DATA_TO_IO(address);
    avr->io[index].r.c = read;
    avr->io[index].r.param = context;
    avr->io[index].w.c = write;
    avr->io[index].w.param = context;
}

static cycles end_slice(avr_t *avr, cycles now, void *unused)
{
    cycles wall = wall_clock();
    if (wall < now) {
        struct timespec pause = {.tv_nsec = (now - wall) * 1000 / (FREQUENCY / 1000000)};
        nanosleep(&pause, NULL);
    }
    uart_exchange(avr);
    control_poll(avr);
    return now + SLICE;
}

// A reset cancels all of libsimavr's cycle timers, and so the slices too.
static void after_reset(avr_io_t *module)
{
    uart_reset();
    pins_reset();
    avr_cycle_timer_register(module->avr, SLICE, end_slice, NULL);
}

// libsimavr applies a new watchdog period only at the next wdr instruction, and the firmware's reset command has none.
static void apply_watchdog_period(avr_t *avr, avr_io_addr_t address, uint8_t value, void *unused)
{
    avr_ioctl(avr, AVR_IOCTL_WATCHDOG_RESET, NULL);
}

cycles busy_cycles(const avr_t *avr)
{
    return avr->cycle - idle_cycles;
}

// libsimavr calls this for the cycles that the chip sleeps through. The slices keep the pace.
static void count_sleep(avr_t *avr, cycles count)
{
    idle_cycles += count + 1;
}

// find_idle_loop returns the address at which Klipper waits for an interrupt. Other firmware sleeps instead.
static avr_flashaddr_t find_idle_loop(const avr_t *avr)
{
    static const uint8_t sei_nop_cli[] = {0x78, 0x94, 0x00, 0x00, 0xf8, 0x94};
    const uint8_t *found = memmem(avr->flash, avr->flashend + 1, sei_nop_cli, sizeof sei_nop_cli);
    return found ? found - avr->flash : avr->flashend;
}

static void run(avr_t *avr)
{
    avr_flashaddr_t idle_loop = find_idle_loop(avr);
    while (avr->state == cpu_Running || avr->state == cpu_Sleeping) {
        // Nothing happens in the idle loop until the next event, and skipping it saves most of the host's CPU.
        if (avr->pc == idle_loop && !avr_has_pending_interrupts(avr)) {
            cycles next_event = avr->cycle_timers.timer->when;
            if (next_event > avr->cycle + 2) {
                idle_cycles += next_event - 2 - avr->cycle;
                avr->cycle = next_event - 2;
            }
        }
        avr->run(avr);
        // libsimavr takes a sleep with interrupts off for the program's end. The chip's watchdog runs on.
        if (avr->state == cpu_Done)
            avr->state = cpu_Running;
        // The chip takes an interrupt one instruction after sei. libsimavr waits for two, and the second is cli.
        if (avr->interrupt_state < 0)
            avr->interrupt_state = avr_has_pending_interrupts(avr);
    }
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    if (argc != 2 || elf_read_firmware(argv[1], &firmware) != 0)
        fail("it takes the path of an ELF file");
    avr_t *avr = avr_make_mcu_by_name("atmega2560");
    if (!avr || avr_init(avr) != 0)
        fail("libsimavr has no ATmega2560");
    avr_load_firmware(avr, &firmware);
    avr->frequency = FREQUENCY;
    avr->sleep = count_sleep;
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MILLIVOLTS;

    timer_attach(avr);
    pwm_attach(avr);
    spi_attach(avr);
    pins_attach(avr);
    printf("terminal %s\n", uart_attach(avr));
    avr_register_io_write(avr, WDTCSR, apply_watchdog_period, NULL);
    static avr_io_t module = {.kind = "board", .reset = after_reset};
    avr_register_io(avr, &module);

    clock_gettime(CLOCK_MONOTONIC, &started);
    avr_cycle_timer_register(avr, SLICE, end_slice, NULL);
    run(avr);
    fail("the firmware crashed");
}
