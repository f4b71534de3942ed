using System.Text.Json;
using Casp.Problems;

namespace Casp.Verifiers.Logic;

/// <summary>The puzzle in a SynLogic row. Asking for a value that is missing or malformed refuses the row.</summary>
internal sealed class SynLogicGame
{
    private readonly string _label;
    private readonly JsonElement _metadata;

    public SynLogicGame(Problem problem)
    {
        _label = problem.Label;
        JsonElement? Find(string key) =>
            problem.Field("extra_info", key) ?? problem.Field(key) ?? problem.Field("metadata", key);

        string source = (problem.Field("data_source") ?? Find("data_source"))?.ToString() ?? problem.Benchmark;
        Task = source.Split('/')[^1].Trim().ToLowerInvariant() switch
        {
            "game_of_24" => "mathador",
            "arc_agi_2" => "arc_agi",
            string name => name,
        };

        JsonElement? game = Find("game_data_str")?.Unpacked();
        if (game is { ValueKind: not JsonValueKind.Object })
        {
            throw Broken("game_data_str", "a JSON object");
        }

        HasGameData = game is not null;
        _metadata = (game?.At("metadata") ?? Find("metadata"))?.Unpacked() ?? default;
        Question = (game?.At("question") ?? Find("original_question") ?? Find("question"))?.ToString()
            ?? string.Join('\n', problem.Messages.Select(message => message.Content));
        StoredAnswer = (game is { } data
            ? data.At("answer")?.ToString() ?? ""
            : (Find("original_answer") ?? Find("answer"))?.ToString() ?? problem.Answer).Trim();
    }

    public string Task { get; }

    public string Question { get; }

    public bool HasGameData { get; }

    /// <summary>The stored answer as text; empty if there is none.</summary>
    public string StoredAnswer { get; }

    /// <summary>The stored answer, for a task that cannot do without it.</summary>
    public string Answer => StoredAnswer.Length > 0 ? StoredAnswer : throw Broken("answer", "the expected answer");

    public InputException Broken(string key, string expected) => new(
        $"{_label}: this SynLogic {Task} row needs {expected} in '{key}'. "
        + "Keep extra_info.game_data_str as it was published.");

    public string Text(string path) => Optional(path)?.ToString() ?? throw Broken(path, "a value");

    public int Integer(string path) => Integer(Optional(path), path);

    public int Integer(JsonElement? value, string path) =>
        Numerals.Integer(value?.ToString() ?? "") ?? throw Broken(path, "an integer");

    public JsonElement[] List(string path) => List(Optional(path), path);

    public JsonElement[] List(JsonElement? value, string path) =>
        value?.Unpacked() is { ValueKind: JsonValueKind.Array } list
            ? [.. list.EnumerateArray()]
            : throw Broken(path, "a list");

    public int[] Integers(string path, int? count = null)
    {
        int[] values = [.. List(path).Select(value => Integer(value, path))];
        return count is null || values.Length == count ? values : throw Broken(path, $"{count} integers");
    }

    public Grid Board(string path) => Grid.Last(Text(path)) ?? throw Broken(path, "rows of equal length");

    public Grid Square(string path) =>
        Board(path) is var grid && grid.Height == grid.Width ? grid : throw Broken(path, "a square grid");

    /// <summary>A pair such as <c>[0, 1]</c> or <c>"(1,2)"</c> in a square grid, counted from an origin.</summary>
    public Cell Place(JsonElement value, string path, int size, int origin) =>
        Cell.Read(value, size, origin) ?? throw Broken(path, "cells inside the grid");

    /// <summary>The metadata at a path such as <c>records.answers</c>.</summary>
    private JsonElement? Optional(string path) => _metadata.At(path.Split('.'));
}
