using System.IO.Compression;
using System.Text;
using Casp.Verifiers.Code;
using CsCheck;
using static Casp.Core.Tests.Verifiers.Code.CodeFixture;

namespace Casp.Core.Tests.Verifiers.Code;

public class TestColumnsTests
{
    [Theory]
    [InlineData("""{"tests": [{"input": "a", "output": "b"}]}""", "Taco", "")]
    [InlineData("""{"Tests": "[{'input': 'a', 'output': \"b\", 'fn_name': None}]"}""", "Taco", "")]
    [InlineData("""{"tests": [["a", "b"]], "entry_point": "f"}""", "Taco", "f")]
    [InlineData("""{"input_output": "{\"inputs\": [\"a\"], \"outputs\": [\"b\"], \"fn_name\": \"f\"}"}""", "Taco", "f")]
    [InlineData("""{"reward_model": {"ground_truth": "{\"inputs\": [\"a\"], \"outputs\": [\"b\"]}"}}""", "Taco", "")]
    [InlineData("""{"verifier_metadata": {"unit_tests": {"inputs": ["a"], "outputs": ["b"]}}}""", "LiveCodeBench", "")]
    [InlineData(
        """{"tests": [{"input": "a", "output": "b", "testtype": "functional", "metadata": {"func_name": "f"}}]}""",
        "LiveCodeBench",
        "f")]
    public void Pairs_are_found_in_every_shape(string row, string rules, string entry)
    {
        TestSuite suite = TestColumns.Read(JsonRow(row));
        TestCase test = Assert.Single(suite.Cases);
        Assert.Equal(("a", "b"), (test.Input.GetString(), test.Output.GetString()));
        Assert.Equal((rules, entry), (suite.Rules.ToString(), suite.Entry));
    }

    [Theory]
    [InlineData("""{"test_list": ["assert f('a')"], "test_imports": ["import re"]}""", "import re\nassert f('a')")]
    [InlineData("""{"tests": "['assert f(\\'\\xe9\\')', \"assert g('b')\"]"}""", "assert f('é')\nassert g('b')")]
    [InlineData("""{"test": "", "reward_model": {"ground_truth": "\"assert f()\""}}""", "assert f()")]
    public void Scripts_are_found_in_every_shape(string row, string script) =>
        Assert.Equal(script, TestColumns.Read(JsonRow(row)).Script);

    [Theory]
    [InlineData("""{"question": "q"}""", "no tests")]
    [InlineData("""{"tests": []}""", "no tests")]
    [InlineData("""{"tests": "print(f())"}""", "no tests")]
    [InlineData("""{"tests": {"inputs": [], "outputs": []}}""", "no tests")]
    [InlineData("""{"tests": {"inputs": ["a"], "outputs": []}}""", "same length")]
    [InlineData("""{"tests": [{"input": "a"}]}""", "test 1 needs")]
    [InlineData("""{"tests": [{"input": [1, 2], "output": 3}]}""", "entry_point")]
    [InlineData("""{"tests": "[{\"input\": "}""", "'tests'")]
    [InlineData("""{"tests": "[{'input': [(1, 2)], 'output': 3}]", "entry_point": "f"}""", "'tests'")]
    [InlineData("""{"tests": "[{'input': [1], 'output': NaN}]", "entry_point": "f"}""", "'tests'")]
    [InlineData("""{"private_test_cases": "AAAA"}""", "'private_test_cases'")]
    [InlineData("""{"base_input": [[1]]}""", "canonical_solution")]
    public void Unusable_tests_are_refused_by_row(string row, string cause)
    {
        string message = Assert.Throws<InputException>(() => TestColumns.Read(JsonRow(row))).Message;
        Assert.StartsWith("rows.jsonl:7", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData("80049500000000000000008C", 1)]
    [InlineData("800495000000000000000058", 4)]
    [InlineData("800358", 4)]
    [InlineData("80058D", 8)]
    public void Private_tests_are_unpacked_and_follow_the_public_ones(string header, int lengthBytes)
    {
        byte[] text = Encoding.UTF8.GetBytes("""[{"input": "é", "output": "2"}]""");
        byte[] length = BitConverter.GetBytes((long)text.Length)[..lengthBytes];
        TestSuite suite = TestColumns.Read(Row(new
        {
            public_test_cases = """[{"input": "a", "output": "1"}]""",
            private_test_cases = Pack([.. Convert.FromHexString(header), .. length, .. text, 0x94, 0x2E]),
        }));
        Assert.Equal(["a", "é"], suite.Cases.Select(test => test.Input.GetString()));
    }

    [Fact]
    public void Any_other_pickle_is_refused() => Gen.Byte[0, 0x8B].Array[0, 40].Sample(
        bytes => { Assert.Throws<FormatException>(() => PackedTests.Unpack(Pack([0x80, 4, .. bytes]))); },
        seed: "0N0XIzNsQ0O2",
        iter: 200);

    private static string Pack(byte[] pickle)
    {
        using var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest))
        {
            zlib.Write(pickle);
        }

        return Convert.ToBase64String(packed.ToArray());
    }
}
