/* A test image that reads flash.bin from the host, changes its files and writes it back. */
#include "exchange.h"

#include <stdio.h>
#include <string.h>

#include "ram_flash.h"
#include "report.h"

static uint8_t cells[FLASH_UNITS * FLASH_UNIT_SIZE];

static int cells_read(void *context, uint32_t address, void *data, uint32_t size)
{
    memcpy(data, (uint8_t *)context + address, size);
    return 0;
}

static int cells_program(void *context, uint32_t address, const void *data, uint32_t size,
                         enum flash_content content)
{
    (void)content;
    for (uint32_t i = 0; i < size; i++) {
        ((uint8_t *)context)[address + i] &= ((const uint8_t *)data)[i];
    }
    return 0;
}

static int cells_erase(void *context, uint32_t unit)
{
    memset((uint8_t *)context + unit * FLASH_UNIT_SIZE, 0xFF, FLASH_UNIT_SIZE);
    return 0;
}

int main(void)
{
    const struct flash flash = {.context = cells,
                                .read = cells_read,
                                .program = cells_program,
                                .erase = cells_erase,
                                .units = FLASH_UNITS,
                                .unit_size = FLASH_UNIT_SIZE,
                                .word_size = FLASH_WORD_SIZE};
    FILE *image = fopen("flash.bin", "r+b");
    if (!image) {
        return 1;
    }
    EXPECT(fread(cells, sizeof cells, 1, image) == 1);
    change_files(&flash);
    EXPECT(fseek(image, 0, SEEK_SET) == 0 && fwrite(cells, sizeof cells, 1, image) == 1);
    return fclose(image) != 0;
}
