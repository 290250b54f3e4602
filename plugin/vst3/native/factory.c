/* The way in: the list of effects. */
#include <stdio.h>

#include "plugin.h"

/* Projects find an effect by its id, so these never change. */
static const struct {
    V3Id id;
    const char *name, *subcategories;
} CLASSES[KIND_COUNT] = {
    [SEPARATOR] = {V3_ID(0x8B6F1C52, 0x3E9A4D07, 0xA41D72C8, 0x5F30E9B1), "unbraid Separator",
                   "Fx|Restoration"},
    [TRACKER] = {V3_ID(0x27D4E0A9, 0xC6514B3F, 0x9E8B05D6, 0x71AC48F2), "unbraid Pitch Tracker",
                 "Fx|Tools"},
};

static V3Result info(void *self, V3FactoryInfo *info) {
    *info = (V3FactoryInfo){.vendor = "unbraid", .flags = V3_UNICODE};
    return V3_OK;
}

static int32_t class_count(void *self) { return KIND_COUNT; }

static V3Result class_info(void *self, int32_t index, V3ClassInfo *info) {
    if (index < 0 || index >= KIND_COUNT) return V3_INVALID_ARGUMENT;
    *info = (V3ClassInfo){.cardinality = INT32_MAX, .category = "Audio Module Class"};
    memcpy(info->id, CLASSES[index].id, sizeof(V3Id));
    snprintf(info->name, sizeof info->name, "%s", CLASSES[index].name);
    return V3_OK;
}

static V3Result class_info_2(void *self, int32_t index, V3ClassInfo2 *info) {
    if (index < 0 || index >= KIND_COUNT) return V3_INVALID_ARGUMENT;
    *info = (V3ClassInfo2){.vendor = "unbraid", .version = VERSION, .sdk_version = "VST 3.7.0"};
    snprintf(info->subcategories, sizeof info->subcategories, "%s", CLASSES[index].subcategories);
    return class_info(self, index, &info->base);
}

static V3Result create(void *self, const V3Id class_id, const V3Id id, void **created) {
    *created = NULL;
    Kind kind = 0;
    while (kind < KIND_COUNT && !v3_same(class_id, CLASSES[kind].id)) kind++;
    if (kind == KIND_COUNT) return V3_NO_INTERFACE;

    Bytes installed = {0};
    const Bytes *lent = lent_manifest();
    if (!lent) read_resource("manifest", &installed);
    Plugin *plugin = plugin_create(kind, lent ? lent : &installed);
    bytes_free(&installed);
    if (!plugin) {
        /* A lent manifest has only the effect that is wanted, and a scan tries both. */
        if (!lent)
            fputs("unbraid: the plugin is incomplete: run `unbraid install-plugin` again\n",
                  stderr);
        return V3_FALSE;
    }
    V3Result result = plugin_query(&plugin->component, id, created);
    plugin_release(&plugin->component);
    return result;
}

static V3Result query(void *self, const V3Id id, void **found) {
    bool known =
        v3_same(id, V3_UNKNOWN_ID) || v3_same(id, V3_FACTORY_ID) || v3_same(id, V3_FACTORY_2_ID);
    *found = known ? self : NULL;
    return known ? V3_OK : V3_NO_INTERFACE;
}

static uint32_t immortal(void *self) { return 1; }

EXPORT void *GetPluginFactory(void) {
    static const V3Factory methods = {
        {query, immortal, immortal}, info, class_count, class_info, create, class_info_2};
    static const V3Factory *factory = &methods;
    return &factory;
}
