/* A fit for people and for scripts. The caller checks the stream for errors. */
#pragma once

#include "study/fit/search.h"
#include "study/json.h"

/* A config file, with a comment on each key that was searched. */
void fit_print_config(FILE *out, const struct fit *fit, const struct evidence *evidence);
/* The measured figures beside the model's, and the keys that they leave open. */
void fit_print_report(FILE *out, const struct fit *fit, const struct evidence *evidence);
/* From entry `first` on. */
void fit_print_left_out(FILE *out, const struct evidence *evidence, size_t first);

/* All of these. */
struct json_object *fit_json(const struct fit *fit, const struct evidence *evidence);
