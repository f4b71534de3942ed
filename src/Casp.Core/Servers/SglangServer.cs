using Casp.Http;

namespace Casp.Servers;

/// <summary>SGLang's own API.</summary>
internal sealed class SglangServer(JsonClient http, Uri root) : IInferenceServer
{
    public async Task Load(Publication weights, CancellationToken cancel)
    {
        try
        {
            string reply = await (weights.IsAdapter
                ? Post("load_lora_adapter", new { lora_name = weights.Name, lora_path = weights.Path }, cancel)
                : Post(
                    "update_weights_from_disk",
                    new { model_path = weights.Path, weight_version = weights.Name, flush_cache = true },
                    cancel)).ConfigureAwait(false);
            if (!ServerJson.Read(reply, "a word of success", json => json.GetProperty("success").GetBoolean()))
            {
                throw new ServerException(Excerpt.Plain(CompletionReply.Complaint(reply), 400), 400);
            }
        }
        catch (ServerException e) when (e.Status == 400 && e.Message.Contains("already", StringComparison.Ordinal))
        {
            // An earlier attempt has arrived.
        }
        catch (ServerException e) when (e.Status is 400 or 404)
        {
            string flags = weights.IsAdapter
                ? "be started with --enable-lora, --max-lora-rank and --lora-target-modules all, and "
                : "";
            throw new ServerException($"{e.Message}. It must {flags}see {weights.Path}", e.Status);
        }
    }

    /// <summary>It asks for one response, because SGLang would give all of several the same seed.</summary>
    public async Task<TokenReply> Sample(TokenRequest request, Publication weights, CancellationToken cancel)
    {
        var body = new
        {
            input_ids = request.Prompt,
            return_logprob = true,
            lora_path = weights.IsAdapter ? weights.Name : null,
            sampling_params = new
            {
                max_new_tokens = request.MaxTokens,
                sampling_seed = request.Seed,
                temperature = request.Temperature,
                top_p = 1,
                top_k = -1,
                min_p = 0,
                repetition_penalty = 1,
                stop_token_ids = request.StopIds,
            },
        };
        string reply = await Post("generate", body, cancel).ConfigureAwait(false);
        return ServerJson.Read(reply, "the tokens' log-probabilities", json =>
        {
            var about = json.GetProperty("meta_info");
            var tokens = about.GetProperty("output_token_logprobs");
            return ServerJson.Tokens(
                tokens.Each(token => token[1].GetInt32()),
                tokens.Each(token => token[0].NumberOrNaN()),
                about.GetProperty("finish_reason").GetProperty("type").GetString(),
                weights);
        });
    }

    public Task Unload(Publication weights, CancellationToken cancel) => weights.IsAdapter
        ? Post("unload_lora_adapter", new { lora_name = weights.Name }, cancel)
        : Task.CompletedTask;

    public void Dispose() => http.Dispose();

    private Task<string> Post(string route, object body, CancellationToken cancel) =>
        http.Post(new Uri(root, route), body, cancel);
}
