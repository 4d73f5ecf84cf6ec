namespace Topics.Text;

/// <summary>The input has bytes that mean nothing in its encoding.</summary>
internal sealed class InvalidTextException(string charset, byte[] bytes)
    : Exception($"The text is not valid {charset}.")
{
    /// <summary>The encoding that was used. A byte-order mark may have overruled the declared one.</summary>
    public string Charset => charset;

    /// <summary>The bytes that could not be decoded.</summary>
    public byte[] Bytes => bytes;
}
