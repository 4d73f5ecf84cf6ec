namespace Topics.Text;

/// <summary>No encoding has the name that was given.</summary>
internal sealed class UnknownCharsetException(string charset) : Exception($"The charset '{charset}' is not known.")
{
    public string Charset => charset;
}
