/* The CRC-32 of Ethernet and zlib, a byte at a time. */
#include "sw_wire.h"

/* A CRC is linear, so the usual table of 256 entries is the sum of one for each half of the index. */
#define ENTRY(i, a, b, c, d) (((i) & 1 ? a : 0) ^ ((i) & 2 ? b : 0) ^ ((i) & 4 ? c : 0) ^ ((i) & 8 ? d : 0))
#define LOW(i) ENTRY(i, 0x77073096UL, 0xee0e612cUL, 0x076dc419UL, 0x0edb8832UL)
#define HIGH(i) ENTRY(i, 0x1db71064UL, 0x3b6e20c8UL, 0x76dc4190UL, 0xedb88320UL)
#define TABLE(F) {F(0), F(1), F(2), F(3), F(4), F(5), F(6), F(7), F(8), F(9), F(10), F(11), F(12), F(13), F(14), F(15)}

static const uint32_t low[16] = TABLE(LOW);
static const uint32_t high[16] = TABLE(HIGH);

uint32_t sw_crc(uint32_t crc, const uint8_t *bytes, uint16_t count) {
    const uint8_t *end = bytes + count;
    while (bytes != end) {
        const uint8_t index = (uint8_t)crc ^ *bytes++;
        crc = (crc >> 8) ^ low[index & 15] ^ high[index >> 4];
    }
    return crc;
}
