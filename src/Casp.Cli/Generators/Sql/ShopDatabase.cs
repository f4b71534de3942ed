using Microsoft.Data.Sqlite;

namespace Casp.Cli.Generators.Sql;

/// <summary>The database of a small shop: its customers, its products, and who ordered what.</summary>
internal static class ShopDatabase
{
    /// <summary>As a prompt shows it.</summary>
    public const string Schema = "customers(id, name, city, age)\nproducts(id, title, category, price)\n"
        + "orders(customer_id, product_id, quantity, year)";

    public const int Youngest = 18;
    public const int Oldest = 79;
    public const int HighestPrice = 99;
    public const int LargestQuantity = 9;

    private const string Tables =
        "CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, city TEXT, age INTEGER);"
        + "CREATE TABLE products (id INTEGER PRIMARY KEY, title TEXT, category TEXT, price INTEGER);"
        + "CREATE TABLE orders (customer_id INTEGER REFERENCES customers, product_id INTEGER REFERENCES products, "
        + "quantity INTEGER, year INTEGER);";

    /// <summary>Where a SQLite file records the version of the library that wrote it.</summary>
    private const int VersionOffset = 96;

    /// <summary>Each has another number of customers, so that a count tells them apart.</summary>
    private static readonly int[] CitySizes = [7, 8, 9, 10, 12, 13, 15, 16];

    public static string[] Cities { get; } = Words("Paris London Berlin Rome Madrid Tokyo Boston Sydney");

    public static int[] Years { get; } = [2019, 2020, 2021, 2022, 2023, 2024];

    public static string[] Names { get; } = Words(
        "Adam Alan Alex Alice Amy Andrew Anna Arthur Ben Betty Bill Bob Brian Bruce Carl Carol Charles Chris Claire "
        + "Daniel David Diana Edward Emily Emma Eric Eva Frank Fred Gary George Grace Hannah Harry Helen Henry Ian "
        + "Isaac Jack Jacob James Jane Jason Joe John Julia Karen Kate Kevin Laura Leo Lily Linda Lisa Lucy Luke "
        + "Maria Mark Martin Mary Max Maya Mike Nancy Nick Noah Oliver Oscar Patrick Paul Peter Philip Rachel "
        + "Richard Robert Rose Ruth Ryan Sam Sarah Scott Simon Sophie Steve Susan Thomas Tim Tom Victor Walter");

    /// <summary>The titles of each category's products.</summary>
    public static OrderedDictionary<string, string[]> Catalogue { get; } = new()
    {
        ["kitchen"] = Words("bowl cup fork kettle knife mug oven pan plate pot spoon tray"),
        ["garden"] = Words("barrel bench bucket fence hose ladder rake shovel"),
        ["office"] = Words("calendar chair desk folder lamp marker notebook pen pencil printer ruler"),
        ["clothing"] = Words("belt cap coat dress glove hat jacket scarf shirt skirt sock suit tie"),
        ["music"] = Words("bell drum flute guitar harp horn piano trumpet violin"),
        ["sports"] = Words("ball bat bicycle helmet kite net paddle rope tent whistle"),
    };

    /// <summary>Writes a new file, whose bytes depend only on the random numbers.</summary>
    public static void Write(string path, RandomStream random)
    {
        var address = new SqliteConnectionStringBuilder { DataSource = Path.GetFullPath(path), Pooling = false };
        using (var connection = new SqliteConnection(address.ToString()))
        {
            string[] inserts = [.. Customers(random), .. Products(random), .. Orders(random)];
            connection.Open();
            using SqliteCommand command = connection.CreateCommand();
            command.CommandText = $"BEGIN; {Tables} {string.Concat(inserts)} COMMIT;";
            command.ExecuteNonQuery();
        }

        // A later SQLite would otherwise change the file's hash, and with it the reward of stored runs.
        using FileStream file = File.OpenWrite(path);
        file.Position = VersionOffset;
        file.Write(new byte[sizeof(int)]);
    }

    private static string[] Words(string text) => text.Split(' ');

    private static IEnumerable<string> Customers(RandomStream random)
    {
        string[] homes = random.Shuffled(random.Shuffled(Cities).Zip(CitySizes, Enumerable.Repeat).SelectMany(c => c));
        return random.Shuffled(Names).Select((name, i) =>
            $"INSERT INTO customers VALUES ({i + 1}, '{name}', '{homes[i]}', {Between(Youngest, Oldest, random)});");
    }

    /// <summary>No two have the same price.</summary>
    private static IEnumerable<string> Products(RandomStream random)
    {
        int[] prices = random.Shuffled(Enumerable.Range(1, HighestPrice));
        return random.Shuffled(Catalogue.SelectMany(shelf => shelf.Value, (shelf, title) => (title, shelf.Key)))
            .Select((each, i) => $"INSERT INTO products VALUES ({i + 1}, '{each.title}', '{each.Key}', {prices[i]});");
    }

    /// <summary>Nobody orders a product twice, so a question about who ordered what needs no word on repeats.</summary>
    private static string[] Orders(RandomStream random)
    {
        int products = Catalogue.Values.Sum(titles => titles.Length);
        return random.Shuffled(
            from customer in Enumerable.Range(1, Names.Length)
            from product in random.Permutation(products).Take(Between(3, 15, random))
            let quantity = Between(1, LargestQuantity, random)
            let year = Years[random.Next(Years.Length)]
            select $"INSERT INTO orders VALUES ({customer}, {product + 1}, {quantity}, {year});");
    }

    private static int Between(int least, int most, RandomStream random) => least + random.Next(most - least + 1);
}
