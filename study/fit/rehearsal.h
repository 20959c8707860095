/* Runs a trial in the model, shortened, and on a smaller drive that behaves alike. */
#pragma once

#include "study/fit/keys.h"

/* The search runs quickly, and checks itself now and then with longer runs on a larger drive. */
enum effort { EFFORT_QUICK, EFFORT_CAREFUL };

bool rehearsal_setup(const struct key_space *space, const struct point *point,
                     const struct trial *trial, enum effort effort, struct ssd_setup *setup,
                     struct error *error);

/* On a new drive of that setup. */
bool rehearsal_run(struct ssd *ssd, const struct key_space *space, const struct trial *trial,
                   enum effort effort, struct figures *figures, struct error *error);
