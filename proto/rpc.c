#include "proto/rpc.h"
#include "base/json.h"
#include <string.h>

static enum rpc_code refuse(struct error *error, enum rpc_code code, const char *cause)
{
    error_set(error, false, "%s", cause);
    return code;
}

/* jansson allows 2048 levels, which is too many for the stacks of the daemon's threads. */
static bool is_too_deep(const char *bytes, size_t size)
{
    long depth = 0;
    bool in_string = false;

    for (size_t i = 0; i < size && depth <= RPC_DEEPEST_NESTING; i++) {
        if (bytes[i] == '"')
            in_string = !in_string;
        else if (in_string)
            i += bytes[i] == '\\';
        else
            depth += (bytes[i] == '[' || bytes[i] == '{') - (bytes[i] == ']' || bytes[i] == '}');
    }
    return depth > RPC_DEEPEST_NESTING;
}

enum rpc_code rpc_parse(const char *bytes, size_t size, json_t **message, struct error *error)
{
    json_error_t problem;

    *message = NULL;
    if (size > RPC_LARGEST_REQUEST)
        return refuse(error, RPC_INVALID_REQUEST, "the request is larger than 1 MiB");
    if (is_too_deep(bytes, size))
        return refuse(error, RPC_PARSE_ERROR, "the request is nested more than 32 deep");

    json_t *json =
        json_loadb(size ? bytes : "", size, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &problem);
    if (!json) {
        error_set(error, false, "the request is not JSON: %s, at byte %d", problem.text,
                  problem.position);
        return RPC_PARSE_ERROR;
    }
    if (json_is_array(json) &&
        (!json_array_size(json) || json_array_size(json) > RPC_LARGEST_BATCH)) {
        json_decref(json);
        return refuse(error, RPC_INVALID_REQUEST, "a batch holds 1 to 64 calls");
    }
    *message = json;
    return RPC_OK;
}

enum rpc_code rpc_read_call(json_t *json, struct rpc_call *call, struct error *error)
{
    json_t *id = json_object_get(json, "id"), *params = json_object_get(json, "params");
    const char *version = json_get_text(json, "jsonrpc");
    const bool id_is_valid = !id || json_is_string(id) || json_is_number(id) || json_is_null(id);

    *call = (struct rpc_call){.id = id && id_is_valid ? id : json_null(),
                              .method = json_get_text(json, "method")};
    if (!version || strcmp(version, "2.0") != 0 || !call->method || !id_is_valid)
        return refuse(error, RPC_INVALID_REQUEST,
                      "a call is an object with \"jsonrpc\": \"2.0\", a method's name and an id");
    if (params && !json_is_object(params) && !json_is_array(params) && !json_is_null(params))
        return refuse(error, RPC_INVALID_REQUEST, "params must be an object");

    call->id = id;
    if (json_array_size(params))
        return refuse(error, RPC_INVALID_PARAMS, "parameters go by name: params must be an object");
    call->params = json_is_object(params) ? params : NULL;
    return RPC_OK;
}

json_t *rpc_result(json_t *id, json_t *result)
{
    return json_pack("{ss so? so?}", "jsonrpc", "2.0", "id", id, "result", result);
}

json_t *rpc_error(json_t *id, enum rpc_code code, const char *message)
{
    return json_pack("{ss so? s{si so}}", "jsonrpc", "2.0", "id", id, "error", "code", code,
                     "message", json_from_text(message));
}

json_t *rpc_take_result(json_t *response, struct error *error)
{
    json_t *result = json_incref(json_object_get(response, "result"));
    const char *refusal = json_get_text(json_object_get(response, "error"), "message");

    if (!result)
        error_set(error, false, "%s", refusal ? refusal : "the reply holds no result");
    json_decref(response);
    return result;
}
