// An emulated ATmega2560 that runs unmodified Klipper firmware, or one in Go, at the pace of the wall clock.
//
// libsimavr 1.6 provides the core, the ports, the ADC and the watchdog. Its timers, UART and SPI do not behave
// as that firmware needs, so the files beside this one model them after the chip's data sheet.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>

#define FREQUENCY 16000000

// Emulated time, in cycles since the program started. Unlike the firmware's clock, a reset does not restart it.
typedef avr_cycle_count_t cycles;

// main.c
_Noreturn void fail(const char *what);
cycles wall_clock(void);
cycles busy_cycles(const avr_t *avr);
avr_io_t *find_module(const avr_t *avr, const char *kind, avr_io_t *after);
void take_register(avr_t *avr, avr_io_addr_t address, avr_io_read_t read, avr_io_write_t write, void *context);

// timer.c
void timer_attach(avr_t *avr);
uint64_t firmware_clock(const avr_t *avr);

// uart.c
const char *uart_attach(avr_t *avr);
void uart_reset(void);
void uart_exchange(avr_t *avr);

// pwm.c
void pwm_attach(avr_t *avr);

// spi.c
void spi_attach(avr_t *avr);

// pins.c, where pin 0 is PA0, pin 8 is PB0, and so on
void pins_attach(avr_t *avr);
void pins_reset(void);
void pin_modulate(int pin, bool high);
void pin_drive(int pin, bool high);
void pin_drive_after(int pin, bool high, int step_pin, long steps);

// control.c
void control_poll(avr_t *avr);
