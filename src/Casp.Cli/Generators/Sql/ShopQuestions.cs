namespace Casp.Cli.Generators.Sql;

/// <summary>What can be asked of the <see cref="ShopDatabase"/>. Each wording says which columns it wants.</summary>
internal static class ShopQuestions
{
    private const string WithCustomers = "orders JOIN customers ON customer_id = customers.id";
    private const string WithProducts = "orders JOIN products ON product_id = products.id";
    private const string WithBoth = WithCustomers + " JOIN products ON product_id = products.id";

    public static Dictionary<string, Filling[]> Blanks { get; } = new()
    {
        ["{name}"] = Texts(ShopDatabase.Names),
        ["{city}"] = Texts(ShopDatabase.Cities),
        ["{title}"] = Texts(ShopDatabase.Catalogue.Values.SelectMany(titles => titles)),
        ["{category}"] = Texts(ShopDatabase.Catalogue.Keys),
        ["{year}"] = Numbers(ShopDatabase.Years[0], ShopDatabase.Years[^1]),
        ["{age}"] = Numbers(ShopDatabase.Youngest + 5, ShopDatabase.Oldest - 5),
        ["{price}"] = Numbers(10, ShopDatabase.HighestPrice - 10),
        ["{quantity}"] = Numbers(2, ShopDatabase.LargestQuantity - 1),
        ["{size}"] = Numbers(8, 20),
        ["{few}"] = Numbers(2, 5),
        ["{aged}"] =
        [
            new(">", "older than", "over"), new("<", "younger than", "under"), new(">=", "at least"),
            new("<=", "at most"),
        ],
        ["{above}"] =
            [new(">", "above", "over"), new("<", "below", "under"), new(">=", "at least"), new("<=", "at most")],
        ["{more}"] =
            [new(">", "more than", "over"), new("<", "fewer than"), new(">=", "at least"), new("<=", "at most")],
        ["{older}"] = [new(">", "older"), new("<", "younger")],
        ["{dearer}"] = [new(">", "more expensive"), new("<", "cheaper", "less expensive")],
        ["{oldest}"] = [new(" DESC", "oldest"), new("", "youngest")],
        ["{dearest}"] = [new(" DESC", "most expensive"), new("", "cheapest")],
        ["{average}"] =
            [new("AVG", "average", "mean"), new("MAX", "highest", "maximum"), new("MIN", "lowest", "minimum")],
        ["{total}"] = [new("SUM", "total"), new("AVG", "average", "mean")],
    };

    /// <summary>The forms of each kind of question, from the easiest kind on.</summary>
    public static OrderedDictionary<string, QuestionForm[]> Kinds { get; } = new()
    {
        ["lookup"] =
        [
            new("SELECT age FROM customers WHERE name = {name}", "How old is {name}?", "What is the age of {name}?"),
            new("SELECT city FROM customers WHERE name = {name}", "Where does {name} live?", "Give {name}'s city."),
            new(
                "SELECT price FROM products WHERE title = {title}",
                "What does the {title} cost?", "Give the price of the {title}."),
            new(
                "SELECT category FROM products WHERE title = {title}",
                "Which category is the {title} in?", "Give the category of the {title}."),
        ],
        ["filter"] =
        [
            new(
                "SELECT name FROM customers WHERE city = {city} AND age {aged} {age}",
                "Name the customers in {city} who are {aged} {age}.", "Who is {aged} {age} and lives in {city}?"),
            new(
                "SELECT title FROM products WHERE category = {category} AND price {above} {price}",
                "List the titles of {category} products priced {above} {price}.",
                "Which titles in {category} have a price that is {above} {price}?"),
        ],
        ["count"] =
        [
            new(
                "SELECT COUNT(*) FROM customers WHERE age {aged} {age}",
                "How many customers are {aged} {age}?", "Count the customers who are {aged} {age}."),
            new(
                "SELECT COUNT(*) FROM products WHERE price {above} {price}",
                "How many products are priced {above} {price}?", "Count the products whose price is {above} {price}."),
            new(
                "SELECT COUNT(*) FROM orders WHERE year = {year} AND quantity {above} {quantity}",
                "How many orders of {year} have a quantity that is {above} {quantity}?",
                "Count the orders in {year} whose quantity is {above} {quantity}."),
        ],
        ["aggregate"] =
        [
            new(
                "SELECT {average}(age) FROM customers WHERE city = {city}",
                "What is the {average} age in {city}?", "Give the {average} age of customers from {city}."),
            new(
                "SELECT {average}(price) FROM products WHERE category = {category}",
                "What is the {average} price in {category}?", "Give the {average} price of {category} products."),
            new(
                "SELECT {total}(quantity) FROM orders WHERE year = {year}",
                "What was the {total} quantity in {year}?", "Give the {total} quantity of the orders of {year}."),
            new(
                "SELECT {total}(price) FROM products WHERE price {above} {price}",
                "What is the {total} price of products priced {above} {price}?",
                "Give the {total} of the prices that are {above} {price}."),
        ],
        ["order"] =
        [
            new(
                "SELECT name FROM customers WHERE city = {city} ORDER BY age{oldest} LIMIT 1",
                "Who is the {oldest} customer in {city}?", "Name the {oldest} customer from {city}."),
            new(
                "SELECT name FROM customers WHERE city = {city} ORDER BY age{oldest} LIMIT {few}",
                "Name the {few} {oldest} customers in {city}, in order.", "Rank the {few} {oldest} names in {city}."),
            new(
                "SELECT title FROM products WHERE category = {category} ORDER BY price{dearest} LIMIT 1",
                "Give the title of the {dearest} {category} product.", "Which title is the {dearest} in {category}?"),
            new(
                "SELECT title FROM products WHERE category = {category} ORDER BY price{dearest} LIMIT {few}",
                "List the {few} {dearest} titles in {category}, in order.",
                "Rank the titles of the {few} {dearest} {category} products."),
        ],
        ["group"] =
        [
            new(
                "SELECT city, COUNT(*) FROM customers WHERE age {aged} {age} GROUP BY city",
                "For each city, count the customers who are {aged} {age}.",
                "List each city with its number of customers who are {aged} {age}."),
            new(
                "SELECT category, COUNT(*) FROM products WHERE price {above} {price} GROUP BY category",
                "For each category, count the products priced {above} {price}.",
                "List each category with its number of products priced {above} {price}."),
            new(
                "SELECT year, {total}(quantity) FROM orders WHERE quantity {above} {quantity} GROUP BY year",
                "For each year, give the {total} of the quantities that are {above} {quantity}.",
                "List each year with the {total} quantity of orders whose quantity is {above} {quantity}."),
        ],
        ["having"] =
        [
            new(
                "SELECT city FROM customers GROUP BY city HAVING COUNT(*) {more} {size}",
                "Which cities have {more} {size} customers?", "List the cities with {more} {size} customers."),
            new(
                "SELECT category FROM products GROUP BY category HAVING COUNT(*) {more} {size}",
                "Which categories have {more} {size} products?", "List the categories with {more} {size} products."),
            new(
                "SELECT city FROM customers GROUP BY city HAVING {average}(age) {above} {age}",
                "In which cities is the {average} age {above} {age}?",
                "List the cities whose {average} age is {above} {age}."),
            new(
                "SELECT category FROM products GROUP BY category HAVING {average}(price) {above} {price}",
                "In which categories is the {average} price {above} {price}?",
                "List the categories whose {average} price is {above} {price}."),
        ],
        ["subquery"] =
        [
            new(
                "SELECT name FROM customers WHERE age {older} (SELECT age FROM customers WHERE name = {name})",
                "Who is {older} than {name}?", "Name the customers who are {older} than {name}."),
            new(
                "SELECT title FROM products WHERE price {dearer} (SELECT price FROM products WHERE title = {title})",
                "Which titles are {dearer} than the {title}?",
                "List the titles of products {dearer} than the {title}."),
            new(
                "SELECT COUNT(*) FROM customers WHERE age {older} (SELECT age FROM customers WHERE name = {name})",
                "How many customers are {older} than {name}?", "Count the customers {older} than {name}."),
        ],
        ["join"] =
        [
            new(
                $"SELECT {{total}}(quantity) FROM {WithCustomers} WHERE name = {{name}}",
                "What {total} quantity did {name} order?", "Give the {total} quantity of the orders by {name}."),
            new(
                $"SELECT {{total}}(quantity) FROM {WithProducts} WHERE title = {{title}}",
                "What {total} quantity of the {title} was ordered?",
                "Give the {total} quantity of the orders for the {title}."),
            new(
                $"SELECT COUNT(*) FROM {WithCustomers} WHERE city = {{city}} AND year = {{year}}",
                "How many orders came from {city} in {year}?", "Count the orders of {year} by customers in {city}."),
            new(
                $"SELECT COUNT(*) FROM {WithProducts} WHERE category = {{category}} AND year = {{year}}",
                "How many orders were for {category} products in {year}?",
                "Count the orders of {year} in the category {category}."),
        ],
        ["two joins"] =
        [
            new(
                $"SELECT title FROM {WithBoth} WHERE name = {{name}}",
                "Which titles did {name} order?", "List the titles of the products that {name} ordered."),
            new(
                $"SELECT name FROM {WithBoth} WHERE title = {{title}}",
                "Who ordered the {title}?", "Name the customers who ordered the {title}."),
            new(
                $"SELECT COUNT(*) FROM {WithBoth} WHERE city = {{city}} AND category = {{category}}",
                "How many orders from {city} were for {category} products?",
                "Count the {category} orders by customers in {city}."),
        ],
    };

    private static Filling[] Texts(IEnumerable<string> values) =>
        [.. values.Select(value => new Filling($"'{value}'", value))];

    private static Filling[] Numbers(int least, int most) =>
        [.. Enumerable.Range(least, most - least + 1).Select(number => new Filling($"{number}", $"{number}"))];
}
