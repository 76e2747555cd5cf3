/* The CRC-32 of Ethernet and zlib, a byte at a time. */
#include "sw_wire.h"

/* An AVR would copy the table into its RAM unless told otherwise. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define READ(entry) pgm_read_dword(&(entry))
#else
#define IN_FLASH
#define READ(entry) (entry)
#endif

/* A CRC is linear, so each entry is the sum of the entries of its index's bits. */
#define PART(index, bit, entry) ((((index) >> (bit)) & 1) * (entry))
#define ENTRY(i)                                                                                                \
    (PART(i, 0, 0x77073096UL) ^ PART(i, 1, 0xee0e612cUL) ^ PART(i, 2, 0x076dc419UL) ^ PART(i, 3, 0x0edb8832UL) ^ \
     PART(i, 4, 0x1db71064UL) ^ PART(i, 5, 0x3b6e20c8UL) ^ PART(i, 6, 0x76dc4190UL) ^ PART(i, 7, 0xedb88320UL))
#define FOUR(i) ENTRY(i), ENTRY((i) + 1), ENTRY((i) + 2), ENTRY((i) + 3)
#define SIXTEEN(i) FOUR(i), FOUR((i) + 4), FOUR((i) + 8), FOUR((i) + 12)
#define SIXTY_FOUR(i) SIXTEEN(i), SIXTEEN((i) + 16), SIXTEEN((i) + 32), SIXTEEN((i) + 48)

static const uint32_t table[256] IN_FLASH = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128), SIXTY_FOUR(192)};

uint32_t sw_crc(uint32_t crc, const uint8_t *bytes, uint16_t count) {
    const uint8_t *end = bytes + count;
    while (bytes != end) {
        const uint8_t index = (uint8_t)crc ^ *bytes++;
        crc = READ(table[index]) ^ (crc >> 8);
    }
    return crc;
}
