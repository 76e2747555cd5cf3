/*
 * Runs the C node on a clock that a script moves. Each line of input is a command, with times in microseconds:
 *
 *   start TIME SESSION | until TIME | rx TIME LINK HEX | send TIME FLOW HEX | state TIME
 *   encode FLOW NUMBER OFFSET LAST STAMP HEX | beat PRESENT FIELD... | decode HEX
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sw_node.h"

#define ROOM 8192

static unsigned long long clock_micros;
static uint8_t bytes[ROOM], out[ROOM];

static unsigned long long number(void) {
    unsigned long long value;
    if (scanf("%llu", &value) != 1) exit(2);
    return value;
}

static size_t hex(void) {
    static char text[2 * ROOM + 1];
    if (scanf("%16384s", text) != 1) exit(2);
    const size_t count = strlen(text) / 2;
    for (size_t at = 0; at < count; at++) {
        const char pair[3] = {text[2 * at], text[2 * at + 1], 0};
        bytes[at] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return count;
}

static void print_hex(const uint8_t *from, size_t count) {
    while (count-- > 0) {
        putchar("0123456789abcdef"[*from >> 4]);
        putchar("0123456789abcdef"[*from++ & 15]);
    }
    putchar('\n');
}

static void on_message(const sw_message *message) {
    printf("message %llu %u %lu ", clock_micros, message->flow, (unsigned long)message->number);
    print_hex(message->bytes, message->size);
}

static void on_event(sw_event event, uint8_t index, uint32_t message) {
    static const char *const names[] = {"released", "dropped", "up", "down"};
    printf("%s %llu %u %lu\n", names[event], clock_micros, index, (unsigned long)message);
}

/* Polls at every deadline before `time`, so that a command at `time` comes before that instant's choices. */
static void run_until(unsigned long long time) {
    while (clock_micros < time) {
        const sw_time now = (sw_time)clock_micros;
        const sw_time deadline = sw_poll(now);
        for (uint8_t link = 0; link < SW_LINKS; link++) {
            sw_chunk chunk;
            if (!sw_output(link, &chunk)) continue;
            printf("tx %llu %u ", clock_micros, link);
            print_hex(chunk.bytes, chunk.count);
            sw_sent(link, chunk.count, sw_output_end(link));
        }
        if (sw_before(now, deadline)) clock_micros += (sw_time)(deadline - now);
    }
    clock_micros = time;
}

static void encode(void) {
    sw_data data = {.flow = (uint16_t)number(), .payload = bytes};
    data.number = (uint32_t)number();
    data.offset = (uint32_t)number();
    data.last = number();
    data.stamp = (uint32_t)number();
    data.size = (uint16_t)hex();
    print_hex(out, sw_encode_data(&data, out));
}

static void beat(void) {
    sw_heartbeat heartbeat = {.present = (uint16_t)number()};
    for (int field = 1; field <= SW_HEARTBEAT_ARQ; field++) heartbeat.field[field] = (uint32_t)number();
    print_hex(out, sw_encode_heartbeat(&heartbeat, out));
}

/* A byte at a time, which is the hardest chunking. */
static void decode(void) {
    const size_t count = hex();
    sw_reader reader = {0};
    sw_frame frame;
    for (size_t at = 0; at < count; at++) sw_reader_take(&reader, bytes + at, 1, out, ROOM);
    const uint16_t length = sw_reader_finish(&reader);
    const sw_kind kind = length > 0 ? sw_decode(out, length, &frame) : SW_KIND_MALFORMED;
    if (kind == SW_KIND_DATA) {
        const sw_data *data = &frame.data;
        printf("%u %lu %lu %u %lu ", data->flow, (unsigned long)data->number, (unsigned long)data->offset, data->last,
               (unsigned long)data->stamp);
        print_hex(data->payload, data->size);
    } else if (kind == SW_KIND_HEARTBEAT) {
        printf("%u", frame.heartbeat.present);
        for (int field = 1; field <= SW_HEARTBEAT_ARQ; field++) {
            printf(" %lu", (unsigned long)frame.heartbeat.field[field]);
        }
        putchar('\n');
    } else {
        puts("discarded");
    }
}

static void at_time(const char *command) {
    static const sw_handlers handlers = {.on_message = on_message, .on_event = on_event};
    const unsigned long long time = number();
    const sw_time now = (sw_time)time;
    if (strcmp(command, "start") == 0) {
        clock_micros = time;
        sw_init(&handlers, (uint16_t)number(), now);
    }
    run_until(time);
    if (strcmp(command, "rx") == 0 || strcmp(command, "send") == 0) {
        const uint8_t index = (uint8_t)number();
        const size_t count = hex();
        if (command[0] == 'r') sw_receive(index, bytes, count, now);
        else sw_send(index, bytes, count, now);
    } else if (strcmp(command, "state") == 0) {
        printf("state %llu %u %u %lu %lu\n", time, sw_link_state(0), sw_link_count(0)->restarts,
               (unsigned long)sw_network_time(now), (unsigned long)sw_uncertainty(now));
    }
}

int main(void) {
    char command[16];
    while (scanf("%15s", command) == 1) {
        if (strcmp(command, "encode") == 0) encode();
        else if (strcmp(command, "beat") == 0) beat();
        else if (strcmp(command, "decode") == 0) decode();
        else at_time(command);
    }
    return 0;
}
