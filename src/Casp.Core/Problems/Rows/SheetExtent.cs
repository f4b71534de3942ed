using System.IO.Compression;
using System.Xml;

namespace Casp.Problems.Rows;

/// <summary>
/// Finds where the values of a workbook end. The reading library counts a cell that is only formatted as part of the
/// sheet, and one such cell in the far corner makes that a million rows of 16,384 cells.
/// </summary>
internal static class SheetExtent
{
    /// <summary>The most rows that any sheet has up to its last value; null unless the workbook is XML.</summary>
    public static int? Rows(Stream workbook, CancellationToken cancel)
    {
        using var archive = new ZipArchive(workbook, ZipArchiveMode.Read, leaveOpen: true);
        return archive.Entries
            .Where(entry => entry.FullName.StartsWith("xl/worksheets/", StringComparison.OrdinalIgnoreCase)
                && entry.Name.EndsWith(".xml", StringComparison.OrdinalIgnoreCase))
            .Max(entry => (int?)LastFilledRow(entry, cancel));
    }

    private static int LastFilledRow(ZipArchiveEntry sheet, CancellationToken cancel)
    {
        using Stream content = sheet.Open();
        using var xml = XmlReader.Create(content);
        int row = 0;
        int last = 0;
        while (xml.Read())
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "row" })
            {
                cancel.ThrowIfCancellationRequested();
                row = int.TryParse(xml.GetAttribute("r"), out int stated) ? stated : row + 1;
            }
            else if (xml is { NodeType: XmlNodeType.Element, LocalName: "v" or "t", IsEmptyElement: false })
            {
                last = Math.Max(last, row);
            }
        }

        return last;
    }
}
