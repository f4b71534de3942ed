using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Casp;

/// <summary>What all of Casp's own files share: JSON in snake case, a version number, and atomic replacement.</summary>
internal static class StoredFormat
{
    /// <summary>One line. Text stays readable; whatever puts it in a page escapes it there.</summary>
    public static JsonSerializerOptions Compact { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public static JsonSerializerOptions Indented { get; } = new(Compact) { WriteIndented = true, NewLine = "\n" };

    /// <summary>SHA-256, in hexadecimal.</summary>
    public static string Hash(string text) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    /// <summary>The same of a file's contents.</summary>
    public static string HashFile(string path)
    {
        using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 20);
        return Convert.ToHexStringLower(SHA256.HashData(file));
    }

    /// <summary>Refuses a file of a later release.</summary>
    public static void Check(string? found, int newest, string path = "")
    {
        if (!int.TryParse(found, CultureInfo.InvariantCulture, out int version) || version < 1 || version > newest)
        {
            throw new InputException(
                $"{(path.Length > 0 ? path + ": " : "")}format {found ?? "(none)"} is not one that this release of "
                + $"Casp reads (up to {newest}). If a later release wrote it, upgrade.");
        }
    }

    /// <summary>Reads a JSON file whose <c>format</c> is at most <paramref name="newest"/>.</summary>
    public static T Read<T>(string path, int newest)
    {
        try
        {
            JsonObject json = JsonNode.Parse(File.ReadAllText(path)) as JsonObject
                ?? throw new JsonException("It is no JSON object.");
            Check(json["format"]?.ToString(), newest, path);
            return json.Deserialize<T>(Compact)!;
        }
        catch (Exception e) when (e is JsonException or FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException($"{path} is missing or damaged: {e.Message}", e);
        }
    }

    /// <summary>Writes a value's properties after its <c>format</c>.</summary>
    public static void Write<T>(string path, T value, int format, JsonSerializerOptions? layout = null)
    {
        JsonObject json = JsonSerializer.SerializeToNode(value, Compact)!.AsObject();
        json.Insert(0, "format", format);
        WriteText(path, json.ToJsonString(layout ?? Indented) + "\n");
    }

    /// <summary>Replaces a file so that a crash leaves the old contents or the new, never a part.</summary>
    public static void WriteText(string path, string text) => WriteText(path, writer => writer.Write(text));

    public static void WriteText(string path, Action<TextWriter> write)
    {
        string partial = path + ".partial";
        using (var writer = new StreamWriter(partial) { NewLine = "\n" })
        {
            write(writer);
            writer.Flush();
            ((FileStream)writer.BaseStream).Flush(flushToDisk: true);
        }

        File.Move(partial, path, overwrite: true);
    }
}
