using System.Buffers.Binary;
using System.Text;

namespace Casp.Backend;

/// <summary>Edits the symbol versions that a 64-bit little-endian ELF library asks of other libraries.</summary>
internal static class ElfVersions
{
    private const uint VersionsNeededSection = 0x6FFFFFFE;

    /// <summary>
    /// Makes the library ask for <paramref name="replacement"/>, which it must already ask for, wherever it asks for
    /// <paramref name="version"/>. Returns false, with nothing changed, if it does not ask for that version.
    /// </summary>
    /// <exception cref="InvalidDataException">The file is not as expected.</exception>
    public static bool Replace(byte[] library, string version, string replacement)
    {
        Dictionary<string, int> needs;
        try
        {
            needs = Needs(library);
        }
        catch (Exception e) when (e is ArgumentOutOfRangeException or OverflowException)
        {
            throw new InvalidDataException("its ELF tables point outside the file", e);
        }

        if (!needs.TryGetValue(version, out int target))
        {
            return false;
        }

        if (!needs.TryGetValue(replacement, out int source))
        {
            throw new InvalidDataException($"it has no entry for {replacement}");
        }

        // An Elf64_Vernaux has its hash at offset 0 and its name at offset 8.
        Array.Copy(library, source, library, target, 4);
        Array.Copy(library, source + 8, library, target + 8, 4);
        return true;
    }

    /// <summary>The file offset of each entry of <c>.gnu.version_r</c>, by version name.</summary>
    private static Dictionary<string, int> Needs(byte[] file)
    {
        if (!file.AsSpan().StartsWith("\u007fELF\u0002\u0001"u8))
        {
            throw new InvalidDataException("it is not a 64-bit little-endian ELF file");
        }

        int U16(int at) => BinaryPrimitives.ReadUInt16LittleEndian(file.AsSpan(at));
        int I32(int at) => BinaryPrimitives.ReadInt32LittleEndian(file.AsSpan(at));
        int Offset(int at) => checked((int)BinaryPrimitives.ReadInt64LittleEndian(file.AsSpan(at)));
        int Section(int index) => Offset(0x28) + (index * U16(0x3A));

        var needs = new Dictionary<string, int>();
        foreach (int section in Enumerable.Range(0, U16(0x3C)).Select(Section))
        {
            if ((uint)I32(section + 4) != VersionsNeededSection)
            {
                continue;
            }

            int strings = Offset(Section(I32(section + 0x28)) + 0x18);
            int dependency = Offset(section + 0x18);
            for (int i = Math.Min(I32(section + 0x2C), ushort.MaxValue); i > 0; i--)
            {
                int entry = dependency + I32(dependency + 8);
                for (int j = U16(dependency + 2); j > 0; j--)
                {
                    ReadOnlySpan<byte> name = file.AsSpan(strings + I32(entry + 8));
                    needs[Encoding.ASCII.GetString(name[..name.IndexOf((byte)0)])] = entry;
                    entry += I32(entry + 12);
                }

                dependency += I32(dependency + 12);
            }
        }

        return needs;
    }
}
