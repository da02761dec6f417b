// Takes requests from the test on standard input, one line at a time, and answers each with "done CLOCK":
//
//     pin PIN LEVEL
//     after PIN LEVEL STEP_PIN STEPS
//     analog CHANNEL MILLIVOLTS
//     reset
//     clock
//     busy      (the answer has the cycles in which the chip was not idle, in place of the clock)
//
// The Go side has checked the numbers, and waits for each answer before its next request.
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "board.h"

#include <simavr/avr_adc.h>

// Like the host's bytes, a request waits until the emulator has caught up with the time at which it was made.
static char request[80];
static cycles not_before;

// libsimavr calls this in place of the next instruction, which is where a reset is safe.
static void (*run_instruction)(avr_t *avr);

static void run_reset(avr_t *avr)
{
    avr->run = run_instruction;
    avr_reset(avr);
}

static void execute(avr_t *avr)
{
    int pin, level, step_pin, channel, millivolts;
    long steps;
    uint64_t answer = firmware_clock(avr);
    if (sscanf(request, "pin %d %d", &pin, &level) == 2) {
        pin_drive(pin, level);
    } else if (sscanf(request, "after %d %d %d %ld", &pin, &level, &step_pin, &steps) == 4) {
        pin_drive_after(pin, level, step_pin, steps);
    } else if (sscanf(request, "analog %d %d", &channel, &millivolts) == 2) {
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, channel), millivolts);
    } else if (strcmp(request, "reset\n") == 0) {
        run_instruction = avr->run;
        avr->run = run_reset;
    } else if (strcmp(request, "busy\n") == 0) {
        answer = busy_cycles(avr);
    } else if (strcmp(request, "clock\n") != 0) {
        fail(request);
    }
    printf("done %" PRIu64 "\n", answer);
    fflush(stdout);
}

void control_poll(avr_t *avr)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    if (!request[0] && poll(&input, 1, 0) > 0) {
        // The end of the input means that the test is over, even if it was killed.
        if (!fgets(request, sizeof request, stdin))
            exit(0);
        not_before = wall_clock();
    }
    if (request[0] && avr->cycle >= not_before) {
        execute(avr);
        request[0] = '\0';
    }
}
