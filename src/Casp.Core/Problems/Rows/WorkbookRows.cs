using System.Globalization;
using System.Text;
using ExcelDataReader;

namespace Casp.Problems.Rows;

/// <summary>Reads one sheet of an Excel workbook, old or new, as a table of text.</summary>
internal sealed class WorkbookRows(IExcelDataReader book, string path, DataOptions options, FileFacts facts)
{
    private const string Format = "an Excel workbook";

    /// <summary>Past this many cells, a sheet's size is not taken on trust.</summary>
    private const long ManyCells = 10_000_000;

    /// <summary>How far beyond the widest row so far a row is searched, before it is taken to end there.</summary>
    private const int ColumnsAhead = 100;

    private long _characters;
    private int _widest;

    /// <summary>No sheet has a value after this many rows.</summary>
    private int Height { get; init; } = int.MaxValue;

    private static string SheetSetting => Spelling.Of("--sheet", "reader.sheet");

    public static bool Recognises(ByteSource source) => source.Head is [0xD0, 0xCF, 0x11, 0xE0, ..]
        || (source.Packing is null && ZipContent.Recognises(source.Head));

    public static IEnumerable<Row> Read(ByteSource source, DataOptions options, FileFacts facts)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        List<(List<string> Cells, string Location)> records = ForeignFormats.Decode(source.Path, Format, () =>
        {
            Stream content = source.Seekable();
            using IExcelDataReader book = ExcelReaderFactory.CreateReader(content, new() { LeaveOpen = true });
            bool doubtful = ZipContent.Recognises(source.Head) && SeemsVast(book);
            int? height = doubtful ? SheetExtent.Rows(content, options.Cancel) : null;
            return new WorkbookRows(book, source.Path, options, facts) { Height = height ?? int.MaxValue }.Records();
        });
        return TableRows.Read(records, source.Path, options, facts);
    }

    private static bool SeemsVast(IExcelDataReader book)
    {
        bool vast = false;
        do
        {
            vast |= (long)book.FieldCount * book.RowCount > ManyCells;
        }
        while (book.NextResult());

        book.Reset();
        return vast;
    }

    private List<(List<string> Cells, string Location)> Records()
    {
        string sheet = ChooseSheet();
        for (book.Reset(); book.Name != sheet;)
        {
            book.NextResult();
        }

        facts.Format = $"Excel, sheet {Excerpt.Quote(sheet)}";
        ILookup<int, CellRange> merged = (book.MergeCells ?? []).ToLookup(range => range.FromRow);
        List<(CellRange Range, string Text)> spanning = [];
        List<(List<string> Cells, string Location)> records = [];
        facts.StoredDecimals.Clear();
        for (int row = 0; row < Height && book.Read(); row++)
        {
            List<string> cells = Cells(row);
            if (cells.Count == 0)
            {
                continue;
            }

            // A cell that is merged down over several rows, such as a passage, belongs to each of them.
            spanning.RemoveAll(span => span.Range.ToRow < row);
            spanning.AddRange(merged[row].Where(range => range.FromColumn < cells.Count)
                .Select(range => (range, cells[range.FromColumn])));
            foreach ((CellRange range, string text) in spanning)
            {
                Widen(cells, range.FromColumn + 1)[range.FromColumn] = text;
            }

            records.Add((cells, $"{path}, row {row + 1}"));
            if ((_characters += cells.Sum(cell => cell.Length + 1L)) > options.Limits.FileBytes)
            {
                throw options.Limits.FileTooLarge(path);
            }
        }

        int header = TableHeader.Find(records.Take(TableHeader.LinesSearched).Select(row => row.Cells), options);
        if (header > 0)
        {
            facts.Note($"{records[header].Location}: this is the header; the rows above it were skipped.");
        }

        int width = records.Max(record => record.Cells.Count);
        return width > DataLimits.Columns ? throw DataLimits.TooManyColumns(path)
            : (long)width * records.Count > options.Limits.FileBytes / 8 ? throw options.Limits.FileTooLarge(path)
            : [.. records.Skip(header).Select(record => (Widen(record.Cells, width), record.Location))];
    }

    private static List<string> Widen(List<string> cells, int width)
    {
        cells.AddRange(Enumerable.Repeat("", Math.Max(0, width - cells.Count)));
        return cells;
    }

    private string ChooseSheet()
    {
        List<(string Name, bool Hidden)> filled = [];
        do
        {
            bool hasCells = false;
            for (int row = 0; !hasCells && row < Height && book.Read(); row++)
            {
                hasCells = Cells(row).Count > 0;
            }

            filled.AddRange(hasCells ? [(book.Name, book.VisibleState != "visible")] : []);
        }
        while (book.NextResult());

        string[] fitting =
        [
            .. filled.Where(sheet =>
                options.Sheet?.Equals(sheet.Name, StringComparison.OrdinalIgnoreCase) ?? !sheet.Hidden)
                .Select(sheet => sheet.Name),
        ];
        if (fitting is not [string only])
        {
            string names = Excerpt.List([.. filled.Select(sheet => Excerpt.Quote(sheet.Name))], 12);
            throw new InputException(
                filled.Count == 0 ? $"{path}: has no filled sheet. Give it a row for each question and its answer."
                : options.Sheet is null ? $"{path}: has the filled sheets {names}. Name one with {SheetSetting}."
                : $"{path}: has no filled sheet {Excerpt.Quote(options.Sheet)}, which {SheetSetting} names. "
                    + $"It has: {names}.");
        }

        if (options.Sheet is null && filled.Count > 1)
        {
            facts.Note($"{path}: {filled.Count - 1} hidden sheet(s) were skipped. {SheetSetting} can name one.");
        }

        return only;
    }

    /// <summary>
    /// The current row, up to its last filled cell. Below the rows that can be the header, a cell far to the right of
    /// all others belongs to no column, and looking for one in every row could take minutes.
    /// </summary>
    private List<string> Cells(int row)
    {
        options.Cancel.ThrowIfCancellationRequested();
        bool mayBeHeader = row < TableHeader.LinesSearched;
        int width = mayBeHeader ? book.FieldCount : Math.Min(book.FieldCount, _widest + ColumnsAhead);
        while (width > 0 && (book.IsDBNull(width - 1) || string.IsNullOrWhiteSpace(Text(width - 1))))
        {
            width--;
        }

        _widest = Math.Max(_widest, width);
        return [.. Enumerable.Range(0, width).Select(Text)];
    }

    private string Decimal(double number)
    {
        string text = number.ToString("G15", CultureInfo.InvariantCulture);
        facts.StoredDecimals.Add(text);
        return text;
    }

    private string Text(int column)
    {
        CultureInfo plain = CultureInfo.InvariantCulture;
        bool Shows(char sign) => book.GetNumberFormatString(column)?.Contains(sign, StringComparison.Ordinal) == true;
        return book.GetValue(column) switch
        {
            // Excel keeps 15 digits, and a formula's result has noise beyond them.
            double share when Shows('%') => (100 * share).ToString("G15", plain) + "%",
            double number => double.IsInteger(number) && Math.Abs(number) < 1e16
                ? number.ToString("F0", plain)
                : Decimal(number),

            // A date that shows no year or no day was probably typed as a fraction, and is written as it shows.
            DateTime day when Shows('d') && !Shows('y') => day.ToString("d-MMM", plain),
            DateTime day when Shows('y') && !Shows('d') => day.ToString("MMM-yy", plain),
            DateTime time when !Shows('y') => time.ToString(time.Second == 0 ? "H:mm" : "H:mm:ss", plain),
            DateTime day => day.ToString(day.TimeOfDay == default ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss", plain),
            var other => Convert.ToString(other, plain) ?? "",
        };
    }
}
