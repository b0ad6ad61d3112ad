#include "tests/device/samples.h"

const char *sample_path(const char *file)
{
    return g_test_get_filename(G_TEST_DIST, "device", file, NULL);
}

struct device_spec *load_with(const char *name_or_path, const char *assignments, GError **error)
{
    g_autoptr(Settings) settings = settings_new();
    g_auto(GStrv) pairs = g_strsplit(assignments, " ", -1);

    for (char **pair = pairs; *pair; pair++) {
        g_assert_true(settings_parse(settings, *pair, NULL));
    }
    return device_spec_load(name_or_path, settings, error);
}

struct device *open_sample(const char *file, const char *assignments)
{
    GError *error = NULL;
    g_autoptr(DeviceSpec) spec = load_with(sample_path(file), assignments, &error);

    g_assert_no_error(error);
    return device_new(spec, NULL);
}
