/* Gives a drive that has been filled the buffer, link and speeds of another config. */
#pragma once

#include "ssd/ssd.h"

/* Whether both setups fill their drives, carry no data, and leave flash and FTL in one state. */
bool ssd_fills_alike(const struct ssd_setup *one, const struct ssd_setup *other);

/*
 * Makes a drive that has had no request just what ssd_open() would give for `config`, with which
 * it fills alike. After a failure it can only be closed.
 */
bool ssd_refit(struct ssd *ssd, const struct config *config, struct error *error);
