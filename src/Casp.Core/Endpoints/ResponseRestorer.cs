using Casp.Evaluation;
using Casp.Http;
using Casp.Verifiers;

namespace Casp.Endpoints;

/// <summary>
/// Makes of a server's choice the text that a verifier would see of a local model: with what the prompt has written of
/// the turn, and ended as the stop strings end it.
/// </summary>
/// <param name="stops">The recipe's, which apply here too if the server has ignored them.</param>
/// <param name="stopsSent">Whether the request had them.</param>
/// <param name="onCaveat">Hears of each guess.</param>
internal sealed class ResponseRestorer(StopStrings stops, bool stopsSent, Action<string> onCaveat)
{
    /// <summary>The response that the choice stands for.</summary>
    /// <param name="choice">What the server sent.</param>
    /// <param name="start">What the prompt has written of the turn.</param>
    /// <param name="opensThought">Whether the prompt ends in the tag, given whether the choice was cut off.</param>
    public async Task<Response> Restore(Completion choice, TurnStart start, Func<bool, Task<bool>> opensThought)
    {
        string? stop = stops.All.FirstOrDefault(each => each == choice.EndedBy);
        bool unsure = stopsSent && choice.Finished && stop is null && choice.EndedBy is not "";
        bool brokenOff = !choice.Finished || unsure || stop is not null;
        (string opening, string text) = Split(choice, choice.Text(brokenOff || start.Prefill.Length > 0), start);
        if (stops.Find(text) is var (before, found))
        {
            (text, stop, unsure, brokenOff) = (before, found, false, true);
            choice = choice with { Tokens = null, Finished = true };
        }

        bool inDoubt = brokenOff && opening.Length == 0 && text.Length > 0
            && !text.Contains(Thinking.Open, StringComparison.Ordinal)
            && !text.Contains(Thinking.Close, StringComparison.Ordinal);
        text = (inDoubt && await opensThought(!choice.Finished).ConfigureAwait(false) ? Thinking.Open : opening) + text;
        if (unsure && (stop = stops.All.FirstOrDefault(each => StopStrings.Kept(text, each).Length > 0)) is not null)
        {
            onCaveat($"The server does not say what ended a response, so one that lacks its {Excerpt.Quote(stop)} "
                + "counts as ended by that stop string, and is given it.");
        }

        return new Response(stop is null ? text : text + StopStrings.Kept(text, stop), choice.Tokens, choice.Finished);
    }

    /// <summary>Parts the text that the model did not write from the text that it did.</summary>
    private static (string Opening, string Written) Split(Completion choice, string text, TurnStart start)
    {
        int tag = choice.Thought.Length > 0 ? Thinking.Open.Length : 0;
        if (start.Prefill.Length == 0)
        {
            return (text[..tag], text[tag..]);
        }

        string opened = start.InThought ? Thinking.Open : "";
        if (start.MayRepeat && (Repeated(start.Prefill, text, 0) ?? Repeated(start.Prefill, text, tag)) is int end)
        {
            return ((tag > 0 ? "" : opened) + text[..end], text[end..]);
        }

        // A server's parser does not see the prefill, and may take the rest of the turn for a thought.
        return (opened + start.Prefill, text[tag..]);
    }

    /// <summary>Where a copy of the prefill ends. A server trims the white space around a thought.</summary>
    private static int? Repeated(string prefill, string text, int place)
    {
        if (text.AsSpan(place).StartsWith(prefill))
        {
            return place + prefill.Length;
        }

        int from = place;
        foreach (char letter in prefill.Where(letter => !char.IsWhiteSpace(letter)))
        {
            place = text.Length - text.AsSpan(place).TrimStart().Length;
            if (place == text.Length || text[place++] != letter)
            {
                return null;
            }
        }

        return place > from ? place : null;
    }
}
