using System.Net.Security;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Topics.Hosting.Listening;

/// <summary>
/// Has OpenSSL free a connection's two 16 KiB buffers between records, as nginx does. An idle HTTP/2 stream then takes
/// 58 KiB instead of 74. .NET has no setting for it, so this takes the handle from a private field. It does nothing
/// unless it finds OpenSSL 3 on Linux, and the field as it expects it.
/// </summary>
internal static class OpenSslBuffers
{
    // SSL_CTRL_MODE, which adds to the modes and returns them all, and SSL_MODE_RELEASE_BUFFERS.
    private const int AddModes = 33;
    private const int ReleaseBuffers = 0x10;

    private const int BitsBelowMajorVersion = 28;

    private static readonly FieldInfo? HandleField = typeof(SslStream).GetField(
        "_securityContext",
        BindingFlags.Instance | BindingFlags.NonPublic
    );

    private static readonly Library? OpenSsl = Load();

    private delegate nint GetContext(nint connection);

    private delegate nint Control(nint target, int command, nint number, nint pointer);

    /// <summary>
    /// Takes effect for the connections that are made from now on with the same certificate, since they share this
    /// one's context. Kestrel has no place to run code between a connection's handshake and its first read.
    /// </summary>
    public static void ReleaseForLaterConnections(SslStream stream) =>
        Call(stream, (library, connection) =>
            library.ControlContext(library.ContextOf(connection), AddModes, ReleaseBuffers, 0)
        );

    /// <summary>Whether this connection frees its buffers.</summary>
    public static bool AreReleased(SslStream stream)
    {
        var modes = Call(stream, (library, connection) => library.ControlConnection(connection, AddModes, 0, 0));
        return (modes & ReleaseBuffers) != 0;
    }

    // Gives 0 if the call cannot be made.
    private static nint Call(SslStream stream, Func<Library, nint, nint> call)
    {
        if (OpenSsl is null || HandleField?.GetValue(stream) is not SafeHandle handle)
        {
            return 0;
        }

        if (handle.GetType().Name != "SafeSslHandle")
        {
            return 0;
        }

        // The reference keeps the connection, and with it the context, from being freed during the call.
        var isHeld = false;
        try
        {
            handle.DangerousAddRef(ref isHeld);
            return handle.IsInvalid ? 0 : call(OpenSsl, handle.DangerousGetHandle());
        }
        catch (ObjectDisposedException)
        {
            return 0;
        }
        finally
        {
            if (isHeld)
            {
                handle.DangerousRelease();
            }
        }
    }

    // The handle means something only to the library that made it, so this must be the one that .NET has loaded.
    private static Library? Load()
    {
        if (!OperatingSystem.IsLinux() || SafeEvpPKeyHandle.OpenSslVersion >> BitsBelowMajorVersion != 3)
        {
            return null;
        }

        if (!NativeLibrary.TryLoad("libssl.so.3", out var library))
        {
            return null;
        }

        return new Library(
            Export<GetContext>(library, "SSL_get_SSL_CTX"),
            Export<Control>(library, "SSL_CTX_ctrl"),
            Export<Control>(library, "SSL_ctrl")
        );
    }

    private static T Export<T>(nint library, string name) =>
        Marshal.GetDelegateForFunctionPointer<T>(NativeLibrary.GetExport(library, name));

    private sealed record Library(GetContext ContextOf, Control ControlContext, Control ControlConnection);
}
