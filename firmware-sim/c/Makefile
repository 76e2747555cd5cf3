# make hex     the image for an Arduino Mega: needs avr-gcc and avr-libc
# make flash   writes it to the board on PORT: needs avrdude
# make posix   a program for serial devices on this computer; SANITIZE=1 adds the sanitizers

PORT ?= /dev/ttyACM0
AVR_CC ?= avr-gcc
AVR_OBJCOPY ?= avr-objcopy

WARNINGS = -std=c99 -pedantic -Wall -Wextra -Werror
INCLUDES = -I. -Islotwire -Iboards
AVR_FLAGS = -mmcu=atmega2560 -DF_CPU=16000000UL -Os -mrelax -mcall-prologues -mstrict-X
# These optimisations cost more flash than they save.
AVR_SMALLER = -fno-inline-small-functions -fno-move-loop-invariants
# The linker refuses variables that leave less than 400 B of the chip's 8,192 B for the stack.
AVR_RAM = -Wl,--defsym=__DATA_REGION_LENGTH__=7792
CFLAGS ?= -O2 -g
SANITIZERS = $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all)

SOURCES = main.c $(wildcard slotwire/*.c)
HEADERS = $(wildcard *.h slotwire/*.h boards/*.h)

.PHONY: all hex posix flash clean
all: hex posix
hex: node.hex
posix: node

node.elf: $(SOURCES) boards/atmega2560.c $(HEADERS)
	$(AVR_CC) $(WARNINGS) $(INCLUDES) $(AVR_FLAGS) $(AVR_SMALLER) $(AVR_RAM) -o $@ $(filter %.c,$^)

node.hex: node.elf
	$(AVR_OBJCOPY) -O ihex -R .eeprom $< $@

node: $(SOURCES) boards/posix.c $(HEADERS)
	$(CC) $(WARNINGS) $(INCLUDES) $(CFLAGS) $(SANITIZERS) -o $@ $(filter %.c,$^)

flash: node.hex
	avrdude -p atmega2560 -c wiring -P $(PORT) -b 115200 -D -U flash:w:$<:i

clean:
	rm -f node node.elf node.hex
