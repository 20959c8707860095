#include "cli/common/drive.h"

#include <strings.h>
#include <unistd.h>

#include "ssd/capacity.h"
#include "ssd/inspect.h"
#include "study/sizing.h"

static bool image_exists(const struct ssd_setup *setup)
{
    return setup->image && access(setup->image, F_OK) == 0;
}

static bool load_base(struct ssd_setup *setup, const struct call *call, struct error *error)
{
    if (!option_given(call, "config") && image_exists(setup))
        return ssd_inspect(setup->image, &setup->config, NULL, error);
    if (!ssd_default_config(&setup->config, error))
        return false;
    size_t cursor = 0;
    for (const char *name; (name = option_next(call, "config", &cursor));) {
        if (!ssd_load_config(&setup->config, name, error))
            return false;
    }
    return true;
}

static bool capacity_from_call(uint64_t *capacity, const struct call *call, struct error *error)
{
    *capacity = strcasecmp(option_text(call, "capacity", ""), "trace") ? 0 : CAPACITY_OF_TRACE;
    return *capacity ||
           option_integer(call, "capacity", UNIT_SIZE, 64 * KIB, MOST_CAPACITY, capacity, error);
}

bool unsized_drive_from_call(struct ssd_setup *setup, uint64_t *capacity, const struct call *call,
                             struct error *error)
{
    *setup = (struct ssd_setup){
        .image = option_text(call, "image", NULL),
        .precondition = option_given(call, "precondition"),
    };
    if (!option_integer(call, "prefill", UNIT_SHARE, 0, WHOLE_SHARE, &setup->prefill, error))
        return false;
    if (setup->precondition && option_given(call, "prefill") && !setup->prefill)
        return refuse(error, "--precondition overwrites what --prefill wrote, and 0%% is nothing");
    if (!capacity_from_call(capacity, call, error) || !load_base(setup, call, error))
        return false;
    size_t cursor = 0;
    for (const char *assignment; (assignment = option_next(call, "set", &cursor));) {
        if (!config_assign(&setup->config, assignment, error))
            return false;
    }
    return true;
}

/* The command that made an image opens it again, so its own capacity is no conflict. */
static bool image_has_capacity(const char *image, uint64_t capacity, struct error *error)
{
    struct config config;
    struct ssd_sizes sizes;
    return ssd_inspect(image, &config, NULL, error) && ssd_check_config(&config, &sizes, error) &&
           (sizes.capacity == capacity ||
            refuse(error,
                   "%.500s holds a drive of %s, which cannot be resized; leave out --capacity, or "
                   "name a new image",
                   image, format_size(sizes.capacity).text));
}

bool drive_from_call(struct ssd_setup *setup, const struct call *call, struct error *error)
{
    uint64_t capacity;
    struct sizing sizing = {0};
    if (!unsized_drive_from_call(setup, &capacity, call, error))
        return false;
    if (capacity == CAPACITY_OF_TRACE)
        return refuse(error, "--capacity trace is for `sim` and `compare`; here, give a size such "
                             "as 4GiB");
    if (!size_drive(&setup->config, capacity, &sizing, error))
        return false;
    if (capacity && image_exists(setup))
        return image_has_capacity(setup->image, sizing.capacity, error);
    sizing_print_notes(stderr, &sizing);
    return true;
}
