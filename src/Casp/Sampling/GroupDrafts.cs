namespace Casp.Sampling;

/// <summary>
/// Drafts for the responses of one call of the <see cref="Sampler"/>, from their prompts and from each other. Nothing
/// is read until the batch is small enough for a guess to pay.
/// </summary>
internal sealed class GroupDrafts(Speculation speculation)
{
    private const int MostEnded = 64;

    private readonly Drafter _drafter = new();
    private readonly HashSet<int> _prompts = [];
    private readonly Queue<Sequence> _ended = [];

    /// <summary>Keeps the latest responses that have ended, which those still running may repeat.</summary>
    public void Keep(IEnumerable<Sequence> ended)
    {
        foreach (Sequence sequence in ended.Where(each => each.Leader is null))
        {
            _ended.Enqueue(sequence);
            _ = _ended.Count > MostEnded && _ended.TryDequeue(out _);
        }
    }

    /// <summary>The guesses to try for each sequence of a step, once it has its slot.</summary>
    public int[][] For(Sequence[] running)
    {
        if (!speculation.Suits(running.Length))
        {
            return Array.ConvertAll(running, _ => Array.Empty<int>());
        }

        while (_ended.TryDequeue(out Sequence? ended))
        {
            Read(ended);
        }

        int[][] texts = Array.ConvertAll(running, Read);
        Guess[] Draft(Sequence each, int[] text) =>
            _drafter.Draft(text, each.RequestIndex, Speculation.Room(each.Pages, each.MaxTokens - each.Ids.Count));
        return speculation.Choose([.. running.Zip(texts, Draft)]);
    }

    private int[] Read(Sequence sequence)
    {
        if (_prompts.Add(sequence.RequestIndex))
        {
            _drafter.Read(sequence.PromptIds, 0, sequence.RequestIndex, isDrawn: false);
        }

        int[] text = sequence.AllIds;
        _drafter.Read(text, sequence.PromptIds.Length + sequence.Known, sequence.RequestIndex, isDrawn: true);
        sequence.Known = sequence.Ids.Count;
        return text;
    }
}
