/* The options of fio that are modelled. */
#pragma once

#include "workload/job/values.h"

/* These have no row: they decide what other options mean, wherever they stand. */
#define OPTIONS_READ_FIRST "ioengine kb_base"

struct option_row;

/* By either of its names; NULL if it is not modelled. */
const struct option_row *option_row_find(const char *name);
void option_rows_offer(struct suggestion *suggestion);

/* `value` is cut up, and must outlive the job. */
bool option_row_apply(const struct option_row *row, struct job *job, struct value_reader *reader,
                      char *value);
