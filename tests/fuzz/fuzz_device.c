/* A device file is refused, or gives a device whose first and last bytes work. */
#include "sim/device/device.h"
#include "tests/fuzz/target.h"

#define MAX_SIMULATED_BYTES (UINT64_C(1) << 20)

static void exercise(struct device *device)
{
    const struct flash *port = &device->port;
    const uint32_t addresses[] = {0, port->units * port->unit_size - 1};
    for (size_t i = 0; i < G_N_ELEMENTS(addresses); i++) {
        uint8_t byte = 0x5a;
        g_assert_cmpint(port->erase(port->context, addresses[i] / port->unit_size), ==, 0);
        g_assert_cmpint(port->program(port->context, addresses[i], &byte, 1, FLASH_PAYLOAD), ==, 0);
        byte = 0;
        g_assert_cmpint(port->read(port->context, addresses[i], &byte, 1), ==, 0);
        g_assert_cmpuint(byte, ==, 0x5a);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Settings) settings = settings_new();
    g_autoptr(DeviceSpec) spec = device_spec_load(fuzz_file(data, size), settings, &error);
    fuzz_expect_outcome(spec, error);
    if (!spec) {
        return 0;
    }

    /* What a result records of a device can be set again. */
    device_spec_record(spec, settings);
    device_spec_configure(spec, settings, &error);
    g_assert_no_error(error);

    if (device_spec_bytes(spec) <= MAX_SIMULATED_BYTES) {
        g_autoptr(Device) device = device_new(spec, &error);
        g_assert_no_error(error);
        exercise(device);
    }
    return 0;
}
