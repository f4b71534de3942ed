using System.Text;
using Casp.Backend;

namespace Casp.Tests.Backend;

public class ElfVersionsTests
{
    private const int Needs = 0x100;
    private const int Strings = 0x140;

    [Fact]
    public void Only_the_hash_and_the_name_of_the_one_entry_change()
    {
        byte[] library = Library(newHash: 22, newName: 5);

        Assert.True(ElfVersions.Replace(library, "NEW", "OLD"));

        Assert.Equal(Library(newHash: 11, newName: 1), library);
        Assert.False(ElfVersions.Replace(library, "NEW", "OLD"));
    }

    [Fact]
    public void An_unexpected_file_is_refused_with_what_is_missing()
    {
        static string Refusal(byte[] file, string replacement) =>
            Assert.Throws<InvalidDataException>(() => ElfVersions.Replace(file, "NEW", replacement)).Message;

        Assert.Equal("it has no entry for OTHER", Refusal(Library(22, 5), "OTHER"));
        Assert.Contains("ELF file", Refusal("MZ"u8.ToArray(), "OLD"), StringComparison.Ordinal);
        Assert.Contains("outside the file", Refusal(Library(22, 5)[..Needs], "OLD"), StringComparison.Ordinal);
    }

    /// <summary>A string table, and one dependency with two versions.</summary>
    private static byte[] Library(int newHash, int newName)
    {
        var file = new byte[0x160];
        "\u007fELF\u0002\u0001"u8.CopyTo(file);
        Encoding.ASCII.GetBytes("\0OLD\0NEW\0").CopyTo(file, Strings);
        (int At, int Value)[] fields =
        [
            (0x28, 0x40), (0x3A, 0x40), (0x3C, 2), (0x58, Strings), (0x84, 0x6FFFFFFE), (0x98, Needs), (0xAC, 1),
            (Needs + 2, 2), (Needs + 8, 16), (Needs + 16, 11), (Needs + 24, 1), (Needs + 28, 16),
            (Needs + 32, newHash), (Needs + 40, newName),
        ];
        Array.ForEach(fields, field => BitConverter.GetBytes(field.Value).CopyTo(file, field.At));
        return file;
    }
}
