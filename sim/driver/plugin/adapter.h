/* A plug-in behind the interface to plain file systems. */
#ifndef SIM_DRIVER_PLUGIN_ADAPTER_H
#define SIM_DRIVER_PLUGIN_ADAPTER_H

#include "sim/driver/plugin/declaration.h"

/* Completes a plug-in that has its name, summary and options. */
void adapter_make_driver(struct plugin *plugin, const struct declaration *declaration);

#endif
