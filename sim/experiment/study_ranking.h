/* The rankings that a study declares among its figures. */
#ifndef SIM_EXPERIMENT_STUDY_RANKING_H
#define SIM_EXPERIMENT_STUDY_RANKING_H

#include "sim/base/error.h"

#define STUDY_RANKING_KIND "ranking"

/*
 * Writes NAME.md into a finished, whole result folder for each of its rankings. Appends to
 * `summary` the path and the first places of each.
 */
bool study_rankings_write(const char *folder, GString *summary, GError **error);

#endif
