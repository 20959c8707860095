#include "guest/parts.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "guest/recipe.h"
#include "util/numbers.h"
#include "util/units.h"

struct maker {
    struct guest_parts *parts;
    uint64_t timeout;
    struct signals *signals;
    struct error *error;
    struct captured result; /* Of the last recipe. */
};

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static bool find_cache(char cache[CACHE_PATH_MAX], struct error *error)
{
    const char *base = setting("NANDU_CACHE"), *below = "";
    if (!base && (base = setting("XDG_CACHE_HOME")))
        below = "/nandu";
    if (!base && (base = setting("HOME")))
        below = "/.cache/nandu";
    if (!base)
        return failure(error, "HOME is not set; set NANDU_CACHE to a folder for the guest");
    if (snprintf(cache, CACHE_PATH_MAX, "%s%s", base, below) >= CACHE_PATH_MAX)
        return failure(error, "the cache folder's path is too long; set NANDU_CACHE to another");
    return true;
}

/* QEMU's own help ends with status 0 whether or not it knows the device, so read what it says. */
static bool is_fit(const char *qemu, struct maker *maker, struct patience *patience,
                   struct error *why_not)
{
    struct arguments arguments = {0};
    ARGUMENTS_ADD_ALL(&arguments, qemu, "-device", "vfio-user-pci,help");
    struct child probe = {.stop_signal = SIGKILL, .errors = -1};
    struct captured help;
    bool ran = child_capture(&probe, &arguments, maker->signals, patience, &help, why_not);
    arguments_free(&arguments);
    if (!ran)
        return false;
    if (patience_is_over(patience))
        return failure(why_not, "%s did not list its devices within %s", qemu,
                       format_time(patience->limit).text);
    if (!strstr(help.text, "vfio-user-pci options:"))
        return failure(why_not, "%s has no vfio-user-pci device", qemu);
    /* The property came with the mending of that. */
    return strstr(help.text, "x-pci-class-code") ||
           failure(why_not, "%s gives the drive a wrong PCI class code, as release 10.1.0 does",
                   qemu);
}

static bool choose_qemu(struct maker *maker)
{
    const char *named = setting("NANDU_QEMU");
    const char *qemu = named ? named : "qemu-system-x86_64";
    struct patience patience = {qemu, min_u64(maker->timeout, 15 * SECOND)};
    struct error unfit = {0};
    if (is_fit(qemu, maker, &patience, &unfit)) {
        maker->parts->host_qemu = qemu;
        return true;
    }
    if (named || maker->signals->stop != 0)
        return refuse(maker->error,
                      "NANDU_QEMU: %s; name a QEMU of release 10.1.1 or later, or unset it to let "
                      "nandu fetch one",
                      unfit.text);
    if (patience_is_over(&patience))
        fprintf(stderr, "nandu: %s; using a QEMU of our own\n", unfit.text);
    return true;
}

static bool is_made(const char *path)
{
    return access(path, F_OK) == 0;
}

static bool make(struct maker *maker, enum recipe_name name, const struct recipe_key *key,
                 const char *const *arguments)
{
    struct recipe_call call = {name, maker->parts->cache, key->text, maker->timeout, arguments};
    return recipe_run(&call, maker->signals, &maker->result, maker->error);
}

/* Gets QEMU, and Linux too unless `linux_folder` is NULL. */
static bool get_base(struct maker *maker, char linux_folder[CACHE_PATH_MAX + 32])
{
    struct guest_parts *parts = maker->parts;
    struct recipe_key key = recipe_key(RECIPE_BASE, NULL);
    const char *missing[3] = {NULL}, **next = missing;
    snprintf(parts->qemu_folder, PATH_MAX, "%s/qemu-%s", parts->cache, key.text);
    if (!parts->host_qemu && !is_made(parts->qemu_folder))
        *next++ = "qemu";
    if (linux_folder) {
        snprintf(linux_folder, CACHE_PATH_MAX + 32, "%s/linux-%s", parts->cache, key.text);
        if (!is_made(linux_folder))
            *next++ = "linux";
    }
    return next == missing || make(maker, RECIPE_BASE, &key, missing);
}

static bool get_packages(struct maker *maker, const struct arguments *packages)
{
    struct guest_parts *parts = maker->parts;
    const char *const *names = (const char *const *)packages->items;
    struct recipe_key key = recipe_key(RECIPE_PACKAGES, names);
    snprintf(parts->packages, PATH_MAX, "%s/with-%s", parts->cache, key.text);
    return is_made(parts->packages) || make(maker, RECIPE_PACKAGES, &key, names);
}

static bool get_modules(struct maker *maker, const struct guest_options *options,
                        const char *linux_folder)
{
    struct recipe_key key = recipe_key(RECIPE_KERNEL, NULL);
    const char *const arguments[] = {linux_folder, options->kernel, options->modules, NULL};
    if (!make(maker, RECIPE_KERNEL, &key, arguments))
        return false;
    const char *folder = maker->result.text;
    if (strlen(folder) < maker->result.length) {
        snprintf(maker->parts->modules, PATH_MAX, "%.*s", PATH_MAX - 1, folder);
        snprintf(maker->parts->module_index, PATH_MAX, "%.*s", PATH_MAX - 1,
                 folder + strlen(folder) + 1);
    }
    return true;
}

bool parts_get_qemu(struct guest_parts *parts, uint64_t timeout, struct signals *signals,
                    struct error *error)
{
    *parts = (struct guest_parts){0};
    struct maker maker = {parts, timeout, signals, error};
    return choose_qemu(&maker) &&
           (parts->host_qemu || (find_cache(parts->cache, error) && get_base(&maker, NULL)));
}

bool parts_get(struct guest_parts *parts, const struct guest_options *options,
               struct signals *signals, struct error *error)
{
    *parts = (struct guest_parts){0};
    struct maker maker = {parts, options->boot_timeout, signals, error};
    char linux_folder[CACHE_PATH_MAX + 32];
    /* The packages come first, so that a wrong name costs no long download. */
    if (!find_cache(parts->cache, error) || !choose_qemu(&maker) ||
        (options->packages.count > 0 && !get_packages(&maker, &options->packages)) ||
        !get_base(&maker, linux_folder))
        return false;
    snprintf(parts->vmlinux, PATH_MAX, "%s/vmlinux", linux_folder);
    snprintf(parts->root, PATH_MAX, "%s/root.cpio", linux_folder);
    snprintf(parts->modules, PATH_MAX, "%s/modules", linux_folder);
    return !options->kernel || get_modules(&maker, options, linux_folder);
}
