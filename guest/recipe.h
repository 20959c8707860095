/* The scripts that nandu carries inside itself, and the running of those in recipes/. */
#pragma once

#include "guest/child.h"
#include "util/embedded.h"

/* One of the scripts of this folder or of recipes/. */
const struct embedded_file *guest_script(const char *name);

enum recipe_name { RECIPE_BASE, RECIPE_PACKAGES, RECIPE_KERNEL };

struct recipe_call {
    enum recipe_name name;
    const char *cache;
    const char *key;
    uint64_t patience; /* With a download that stands still, in nanoseconds. */
    const char *const *arguments;
};

struct recipe_key {
    char text[17];
};

/*
 * A hash of the recipe and of `words`, which may be NULL. A changed recipe thus makes new parts,
 * beside those that another release may be using.
 */
struct recipe_key recipe_key(enum recipe_name name, const char *const *words);

/* Its progress goes to stderr, and what it prints to `result`. */
bool recipe_run(const struct recipe_call *call, struct signals *signals, struct captured *result,
                struct error *error);
