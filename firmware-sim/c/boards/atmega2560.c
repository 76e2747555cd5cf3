/*
 * The ATmega2560 of an Arduino Mega, at 16 MHz. It takes Timer 1, and USART n for link n: USART0 is the USB port and
 * pins 0 and 1, USART1 pins 19 and 18, USART2 pins 17 and 16, USART3 pins 15 and 14.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

#include "board.h"

#if F_CPU != 16000000UL
#error "The timer here assumes 16 MHz."
#endif
#if SW_LINKS > 4
#error "The ATmega2560 has four UARTs."
#endif

/* It must hold what comes in while the application works between two steps. */
#ifndef BOARD_RING_BYTES
#define BOARD_RING_BYTES 128
#endif
#if BOARD_RING_BYTES < 16 || BOARD_RING_BYTES > 256 || (BOARD_RING_BYTES & (BOARD_RING_BYTES - 1)) != 0
#error "BOARD_RING_BYTES must be 16, 32, 64, 128 or 256."
#endif
#define RING_MASK (BOARD_RING_BYTES - 1)
/* Received bytes are decoded this many at a time, and at the end of a frame. */
#define BATCH_BYTES 8
#define TICK_MICROS 4
#define LED _BV(PB7)
#define INLINE static inline __attribute__((always_inline))
#define BARRIER() __asm__ volatile("" ::: "memory")

typedef struct {
    uint8_t a, b, c, unused, divisor_low, divisor_high, data;
} usart;

typedef struct {
    volatile uint8_t head, tail;
    volatile uint16_t zero_tick;
    const uint8_t *volatile next;
    const uint8_t *volatile end;
    volatile uint16_t done_tick;
    volatile bool done;
    size_t sending;
    uint16_t drain_micros;
    volatile usart *registers;
    uint8_t ring[BOARD_RING_BYTES];
} uart;

static uart uarts[SW_LINKS];
static volatile uint32_t lap_micros;
static volatile bool woken, batch_ready;
/* Bytes lost because the main loop did not empty a ring in time. */
volatile uint16_t board_ring_overflows;
/* A reset leaves this alone, and power leaves it arbitrary. */
static uint16_t session __attribute__((section(".noinit")));

INLINE volatile usart *registers_of(uint8_t link) {
    return (volatile usart *)(link == 0 ? &UCSR0A : link == 1 ? &UCSR1A : link == 2 ? &UCSR2A : &UCSR3A);
}

INLINE void on_received(uint8_t link) {
    uart *port = &uarts[link];
    const uint8_t head = port->head;
    const uint8_t next = (head + 1) & RING_MASK;
    const uint8_t byte = registers_of(link)->data;
    port->ring[head] = byte;
    if (next != port->tail) port->head = next;
    else board_ring_overflows++;
    if (next % BATCH_BYTES == 0) batch_ready = true;
    if (byte != 0) return;
    port->zero_tick = TCNT1;
    woken = true;
}

INLINE void on_empty(uint8_t link) {
    uart *port = &uarts[link];
    const uint8_t *next = port->next;
    registers_of(link)->data = *next++;
    port->next = next;
    if (next != port->end) return;
    registers_of(link)->b &= (uint8_t)~_BV(UDRIE0);
    port->done_tick = TCNT1;
    port->done = woken = true;
}

ISR(USART0_RX_vect) { on_received(0); }
ISR(USART0_UDRE_vect) { on_empty(0); }
#if SW_LINKS > 1
ISR(USART1_RX_vect) { on_received(1); }
ISR(USART1_UDRE_vect) { on_empty(1); }
#endif
#if SW_LINKS > 2
ISR(USART2_RX_vect) { on_received(2); }
ISR(USART2_UDRE_vect) { on_empty(2); }
#endif
#if SW_LINKS > 3
ISR(USART3_RX_vect) { on_received(3); }
ISR(USART3_UDRE_vect) { on_empty(3); }
#endif

ISR(TIMER1_OVF_vect) { lap_micros += TICK_MICROS * 0x10000UL; }
ISR(TIMER1_COMPA_vect) { woken = true; }

sw_time board_now(void) {
    const uint8_t status = SREG;
    cli();
    const uint16_t ticks = TCNT1;
    sw_time lap = lap_micros;
    if ((TIFR1 & _BV(TOV1)) && ticks < 0x8000) lap += TICK_MICROS * 0x10000UL;
    SREG = status;
    return lap + (uint32_t)ticks * TICK_MICROS;
}

/* Interrupts note only the timer's count, which tells the time for a quarter of a second. */
static sw_time time_of(uint16_t tick) {
    const sw_time now = board_now();
    return now - (uint32_t)(uint16_t)((uint16_t)(now / TICK_MICROS) - tick) * TICK_MICROS;
}

uint16_t board_init(int argc, char **argv) {
    const board_uart settings[SW_LINKS] = SW_CONFIG_UARTS;
    (void)argc;
    (void)argv;
    for (uint8_t link = 0; link < SW_LINKS; link++) {
        const board_uart *setting = &settings[link];
        volatile usart *registers = uarts[link].registers = registers_of(link);
        /* Double speed has the finer steps; the slowest rates need single speed. */
        const uint8_t cycles = setting->baud < 500 ? 16 : 8;
        const uint16_t divisor = (uint16_t)((F_CPU / cycles + setting->baud / 2) / setting->baud);
        const uint8_t bits = (uint8_t)(9 + (setting->parity != 'N') + setting->stop_bits);
        const uint32_t two_bytes = 2UL * bits * cycles * divisor / (F_CPU / 1000000);
        uarts[link].drain_micros = two_bytes < UINT16_MAX ? (uint16_t)two_bytes : UINT16_MAX;
        registers->divisor_high = (uint8_t)((divisor - 1) >> 8);
        registers->divisor_low = (uint8_t)(divisor - 1);
        registers->a = cycles == 8 ? _BV(U2X0) : 0;
        registers->c = _BV(UCSZ01) | _BV(UCSZ00) | (setting->stop_bits == 2 ? _BV(USBS0) : 0) |
                       (setting->parity != 'N' ? _BV(UPM01) : 0) | (setting->parity == 'O' ? _BV(UPM00) : 0);
        registers->b = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
    }
    DDRB |= LED;
    TCCR1A = 0;
    TCCR1B = _BV(CS11) | _BV(CS10);
    TIMSK1 = _BV(TOIE1) | _BV(OCIE1A);
    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    sei();
    return ++session;
}

static void collect(void) {
    uart *port = uarts;
    batch_ready = false;
    for (uint8_t link = 0; link < SW_LINKS; link++, port++) {
        if (port->done) {
            /* When the last byte goes into the UART's buffer, the one before it has just begun. */
            sw_sent(link, port->sending, time_of(port->done_tick) + port->drain_micros);
            port->sending = 0;
            port->done = false;
        }
        if (port->head == port->tail) continue;
        cli();
        const uint8_t head = port->head;
        const uint16_t zero_tick = port->zero_tick;
        sei();
        const uint8_t tail = port->tail;
        const sw_time when = time_of(zero_tick);
        if (head < tail) sw_receive(link, port->ring + tail, BOARD_RING_BYTES - tail, when);
        const uint8_t from = head < tail ? 0 : tail;
        sw_receive(link, port->ring + from, (size_t)(head - from), when);
        port->tail = head;
    }
}

static sw_time transmit(void) {
    sw_time now, deadline;
    do {
        uart *port = uarts;
        now = board_now();
        deadline = sw_poll(now);
        for (uint8_t link = 0; link < SW_LINKS; link++, port++) {
            sw_chunk chunk;
            if (port->sending > 0 || !sw_output(link, &chunk)) continue;
            port->sending = chunk.count;
            port->next = chunk.bytes;
            port->end = chunk.bytes + chunk.count;
            BARRIER();
            port->registers->b |= _BV(UDRIE0);
        }
    } while (!sw_before(now, deadline));
    return deadline;
}

/* A deadline that is more than a lap away ends the sleep early, which does no harm. */
static void sleep_until(sw_time deadline) {
    const uint16_t tick = (uint16_t)((deadline + TICK_MICROS - 1) / TICK_MICROS);
    cli();
    OCR1A = tick;
    sei();
    if (!sw_before(board_now(), deadline)) return;
    while (!woken) {
        if (batch_ready) collect();
        cli();
        if (!woken && !batch_ready) {
            /* The instruction after sei() runs before any interrupt, so none can slip in between. */
            sei();
            sleep_cpu();
        }
        sei();
    }
}

bool board_step(sw_time until) {
    const sw_time deadline = transmit();
    sleep_until(sw_before(until, deadline) ? until : deadline);
    woken = false;
    collect();
    transmit();
    return true;
}

void board_wake(void) { woken = true; }

void board_show(uint8_t flow, uint32_t size) {
    (void)flow;
    (void)size;
    PORTB ^= LED;
}
