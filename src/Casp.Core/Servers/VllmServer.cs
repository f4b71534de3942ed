using Casp.Http;

namespace Casp.Servers;

/// <summary>vLLM's completions API, with its routes for adapters and for whole weights.</summary>
internal sealed class VllmServer(JsonClient http, Uri root, string model) : IInferenceServer
{
    public async Task Load(Publication weights, CancellationToken cancel)
    {
        try
        {
            await (weights.IsAdapter ? LoadAdapter(weights, cancel) : LoadWhole(weights, cancel)).ConfigureAwait(false);
        }
        catch (ServerException e) when (e.Status is 400 or 404 or 405)
        {
            string flags = weights.IsAdapter
                ? "VLLM_ALLOW_RUNTIME_LORA_UPDATING=1, --enable-lora and a --max-lora-rank of at least lora.rank"
                : "VLLM_SERVER_DEV_MODE=1";
            throw new ServerException(
                $"{e.Message}. It must be started with {flags}, and see {weights.Path}", e.Status);
        }
    }

    public async Task<TokenReply> Sample(TokenRequest request, Publication weights, CancellationToken cancel)
    {
        // Whatever is left out would take the default of the model's generation config.
        var body = new
        {
            model = weights.IsAdapter ? weights.Name : model,
            prompt = request.Prompt,
            max_tokens = request.MaxTokens,
            seed = request.Seed,
            temperature = request.Temperature,
            top_p = 1,
            top_k = 0,
            min_p = 0,
            repetition_penalty = 1,
            stop_token_ids = request.StopIds,
            logprobs = 0,
            return_token_ids = true,

            // Resetting the prefix cache can fail in silence.
            cache_salt = weights.Name,
        };
        string reply = await Post("v1/completions", body, cancel).ConfigureAwait(false);
        return ServerJson.Read(reply, "token ids, which vLLM gives from 0.10.2 on", json =>
        {
            var choice = json.GetProperty("choices")[0];
            return ServerJson.Tokens(
                choice.GetProperty("token_ids").Each(id => id.GetInt32()),
                choice.GetProperty("logprobs").GetProperty("token_logprobs").Each(ServerJson.NumberOrNaN),
                choice.GetProperty("finish_reason").GetString(),
                weights);
        });
    }

    public Task Unload(Publication weights, CancellationToken cancel) => weights.IsAdapter
        ? Post("v1/unload_lora_adapter", new { lora_name = weights.Name }, cancel)
        : Task.CompletedTask;

    public void Dispose() => http.Dispose();

    private async Task LoadAdapter(Publication weights, CancellationToken cancel)
    {
        try
        {
            await Post("v1/load_lora_adapter", new { lora_name = weights.Name, lora_path = weights.Path }, cancel)
                .ConfigureAwait(false);
        }
        catch (ServerException e) when (e.Status == 400 && e.Message.Contains("already", StringComparison.Ordinal))
        {
            // An earlier attempt has arrived.
        }
    }

    private async Task LoadWhole(Publication weights, CancellationToken cancel)
    {
        await Post("pause?mode=wait", new { }, cancel).ConfigureAwait(false);
        try
        {
            var reload = new { method = "reload_weights", kwargs = new { weights_path = weights.Path } };
            await Post("collective_rpc", reload, cancel).ConfigureAwait(false);
            await Post("reset_prefix_cache", new { }, cancel).ConfigureAwait(false);
        }
        finally
        {
            await Post("resume", new { }, CancellationToken.None).ConfigureAwait(false);
        }
    }

    private Task<string> Post(string route, object body, CancellationToken cancel) =>
        http.Post(new Uri(root, route), body, cancel);
}
